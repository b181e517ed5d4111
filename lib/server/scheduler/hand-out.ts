import { dispatch, planRecalls } from "./dispatch.ts";
import type { Member } from "./member.ts";
import type { State } from "./state.ts";
import { sweepQueues } from "./store-events.ts";

/** A client that has taken no task for this long has met longer ones than its prefetch was made for. */
const STANDSTILL_MS = 500;

/** Sends clients what they have room for, and takes back what would be better placed elsewhere. */
export function handOut(state: State, now: number): void {
  const { roster, queues, options, actions, outbox, syncing } = state;
  for (const member of state.health.review(now)) if (member.surplus > 0) recall(state, member, member.surplus);
  // The retry that is being stored must not be overtaken.
  if (options.eager && (outbox.retries || syncing?.retries)) return;
  sweepQueues(state, now);
  const budget = (options.maxRunning ?? Infinity) - roster.holdings.size;
  for (const [member, tasks] of dispatch(roster, queues, { now, budget })) {
    state.acknowledge(member);
    actions.send(member.hello.id, { type: "tasks", tasks });
  }
  // Tasks on their way back through the store will feed the idle.
  if (outbox.request.listUnclaimed || syncing?.request.listUnclaimed) return;
  for (const [member, count] of planRecalls(roster, queues, now)) recall(state, member, count);
}

/** Recalls prefetched tasks that stand still while a higher priority waits. It looks at every client that prefetches. */
export function makeWayForPriority(state: State, now: number): void {
  const lane = state.queues.ordered[0]?.lane;
  if (!lane) return;
  for (const member of state.roster.overfull) {
    const isOvertaken = member.latest.priority < lane.priority && now - member.latest.at >= STANDSTILL_MS;
    if (member.recalled || !isOvertaken || !member.suits(lane, now)) continue;
    recall(state, member, member.surplus);
    member.makesWay = true;
  }
}

export function recall(state: State, member: Member, count: number): void {
  member.recalled = true;
  state.actions.send(member.hello.id, { type: "recall", count });
}
