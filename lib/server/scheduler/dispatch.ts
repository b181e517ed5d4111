import type { Task } from "../../task/task.ts";
import { acceptsRetry, sitsOut, wouldBounce } from "./avoidance.ts";
import { cannotDelay } from "./backfill.ts";
import { expectedMs, type Member } from "./member.ts";
import type { Queue, Queues } from "./queues.ts";
import type { Roster } from "./roster.ts";
import { planTeams, readyTeam, type Team } from "./teams.ts";

/** The most tasks claimed from one lane at once. */
export const MAX_CLAIM = 4096;

/** The queue whose turn it is on this client, even if its claim is still to come. */
function choose(member: Member, queues: Queues, roster: Roster, now: number, team?: Team): Queue | undefined {
  let passed: Queue[] | undefined;
  let keptFrom: number | undefined;
  for (const queue of queues.ordered) {
    const { lane } = queue;
    if (lane.nodes) {
      if (queue === team?.queue) keptFrom = team.startsAt;
      continue;
    }
    if (keptFrom !== undefined) {
      if (member.freeSlots <= 0 || keptFrom === Infinity) return undefined;
      if (now + expectedMs(member.hello, lane) > keptFrom) continue;
    }
    if (!member.suits(lane, now) || (queue.suspect && member.suspects > 0)) continue;
    if (member.health.rest && sitsOut(member, queue, { roster, now })) continue;
    if (lane.retry && queue.size > 0 && !queue.has(acceptsRetry(member, queue, { roster, now }))) {
      // Retries that it may have could lie further back in the store.
      if (member.freeSlots > 0 && queue.size < MAX_CLAIM / 2)
        queue.awaited = Math.max(queue.awaited, 2 * queue.size + 2);
      continue;
    }
    // Only a task that needs nothing but a slot may wait at a client.
    if ((queue.sized || queue.suspect || passed) && member.freeSlots <= 0) return undefined;
    if (queue.sized && !member.free.fits(lane)) {
      passed ??= [];
      passed.push(queue);
    } else if (!passed || passed.every((big) => cannotDelay(member, { small: lane, big: big.lane, now }))) return queue;
  }
  return undefined;
}

/** Matches claimed tasks to clients: free slots everywhere first, then prefetch. At most `budget` tasks move. */
export function dispatch(
  roster: Roster,
  queues: Queues,
  { now, budget }: { now: number; budget: number },
): Map<Member, Task[]> {
  const bundles = new Map<Member, Task[]>();
  let left = budget;
  let awaited = 0;
  let teams: Map<Member, Team> | undefined;

  const hand = (member: Member, task: Task, peers?: Member[]): void => {
    const { rest } = member.health;
    if (rest && now >= rest.untilAt) rest.trial = "out";
    if (task.gpus) task.gpuIndexes = member.free.chooseGpus(task);
    roster.hold(member, task, now, peers);
    left--;
    const bundle = bundles.get(member);
    if (bundle) bundle.push(task);
    else bundles.set(member, [task]);
  };

  const fill = (member: Member, count: number): void => {
    let queue: Queue | undefined;
    for (let wanted = Math.min(count, left); wanted > 0; wanted--) {
      // With one lane of tasks that need only a slot, the choice cannot come out otherwise the next time.
      const isOnlyChoice =
        queues.ordered.length === 1 && queues.ordered[0] === queue && queue?.isPlain && !member.health.rest;
      if (!isOnlyChoice) queue = choose(member, queues, roster, now, teams?.get(member));
      if (!queue) break;
      if (queue.size === 0) {
        queue.awaited += wanted;
        awaited += wanted;
        break;
      }
      const task = queues.next(queue, queue.lane.retry ? acceptsRetry(member, queue, { roster, now }) : undefined);
      hand(member, task);
      member.latest.at = now;
      member.latest.priority = queue.lane.priority;
    }
    roster.reindex(member);
  };

  const fillAll = (roomOf: (member: Member) => number): void => {
    for (const member of roster.hungry) {
      if (queues.ordered.length === 0 || left <= 0 || awaited >= MAX_CLAIM) return;
      fill(member, roomOf(member));
    }
  };

  // A team's start changes whose turn it is, so the rest is planned again.
  for (;;) {
    awaited = 0;
    for (const queue of queues.ordered) queue.awaited = 0;
    teams = queues.ordered.some(({ lane }) => lane.nodes) ? planTeams(roster, queues, now) : undefined;
    fillAll((member) => member.freeSlots);
    const team = teams && left > 0 ? readyTeam(teams, queues, now) : undefined;
    if (!team) break;
    const [first, ...peers] = team.members as [Member, ...Member[]];
    const task = queues.next(team.queue);
    const nodes = team.members.map(({ node, hello }) => ({ name: node, cores: hello.cores }));
    task.team = { mark: `${task.id}.${now}`, nodes };
    hand(first, task, peers);
    roster.reindex(first);
  }
  fillAll((member) => member.room);
  return bundles;
}

/** How many unstarted tasks to take back from each client, for clients that have nothing left to run. */
export function planRecalls(roster: Roster, queues: Queues, now: number): Map<Member, number> {
  const recalls = new Map<Member, number>();
  if (roster.overfull.size === 0) return recalls;
  const donors = roster.overfull.values().filter((member) => !member.recalled);
  let donor: Member | undefined;
  for (const idle of roster.hungry) {
    if (idle.freeSlots <= 0 || idle.health.rest) continue;
    // It waits for a claim or keeps room for a big task; either way it is not out of work.
    if (queues.ordered.some((queue) => idle.suits(queue.lane, now))) {
      if (queues.ordered.some((queue) => !queue.sized && queue.more)) break;
      continue;
    }
    for (let wanted = idle.freeSlots; wanted > 0; ) {
      if (!donor || recalls.get(donor) === donor.surplus) donor = donors.next().value;
      if (!donor) return recalls;
      // Tasks it has no time for would only go back to where they came from.
      if (idle.hello.lifetimeMs !== undefined && ![...donor.holdings].every(({ task }) => idle.suits(task, now))) break;
      if (wouldBounce(donor, idle)) break;
      const planned = recalls.get(donor) ?? 0;
      const count = Math.min(wanted, donor.surplus - planned);
      recalls.set(donor, planned + count);
      wanted -= count;
    }
  }
  return recalls;
}
