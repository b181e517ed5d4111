import { STATUS } from "../../task/status.ts";
import type { Task } from "../../task/task.ts";
import type { Hello, Report } from "../../wire/messages.ts";
import { type Holding, MAX_LOSSES, Member } from "./member.ts";
import type { Departure } from "./options.ts";
import type { State } from "./state.ts";

/** A crash and a cut link look alike. This is how long a client has to show that it was the link. */
export const REJOIN_MS = 5000;

/** A client is here, for the first time or again. `adopted` are tasks of its own that the store gave back. */
export function join(state: State, hello: Hello, { adopted, now }: { adopted: Task[]; now: number }): void {
  const { roster, actions } = state;
  const earlier = roster.members.get(hello.id);
  const whole = earlier?.whole;
  const claimed = new Set(hello.holding.filter(({ forwarded }) => !forwarded).map(({ id }) => id));
  const queued = claimed.size > 0 ? state.queues.extract((task) => claimed.has(task.id)) : [];
  const offered = new Map([...(earlier ? roster.remove(earlier) : []), ...queued].map((task) => [task.id, task]));
  for (const task of adopted) {
    const stale = roster.holdings.get(task.id);
    if (stale) state.disown(stale);
    offered.set(task.id, task);
  }

  const member = new Member(hello, now, state.prefetch);
  if (earlier) member.health = earlier.health;
  roster.add(member);
  state.fitChanged = true;
  for (const { id, gpuIndexes } of hello.holding) {
    const task = offered.get(id);
    const kept = whole?.task.id === id && !whole.broken ? whole : undefined;
    // A task whose team is not known any more has to start again.
    if (task && (kept || (task.nodes ?? 1) === 1)) {
      offered.delete(id);
      roster.hold(member, Object.assign(task, { gpuIndexes, team: kept?.task.team }), now, kept?.peers);
    } else if (!roster.heldBy(member, id)) member.strays.add(id);
  }
  if (whole?.peers && whole.member !== earlier) {
    whole.peers = whole.peers.map((peer) => (peer === earlier ? member : peer));
    roster.lend(member, whole);
  } else if (hello.lentTo) roster.loansChanged.add(member);
  for (const task of offered.values()) giveBack(state, task);
  roster.reindex(member);
  state.outbox.request.clients.push(member.record("connected"));
  if (member.strays.size > 0) actions.send(hello.id, { type: "cancel", ids: [...member.strays] });
  if (state.stopping) actions.send(hello.id, { type: "stop", mode: state.stopping });
}

/** What a client says of a task it does not hold is ignored: that task has moved on without it. */
export function report(state: State, member: Member, { started, results, returned, window }: Report): void {
  const { roster, outbox } = state;
  const client = member.instance;
  for (const start of started) {
    const holding = roster.heldBy(member, start.id);
    if (holding) outbox.request.started.push({ task: holding.task, start, client });
  }
  for (const result of results) {
    const holding = roster.heldBy(member, result.id);
    if (holding?.peers && result.exitStatus !== 0 && breakOf(holding)) startAgain(state, holding);
    else if (holding) state.finish(roster.letGo(holding), result, member);
    else member.strays.delete(result.id);
  }
  for (const id of returned) {
    const holding = roster.heldBy(member, id);
    if (!holding) member.strays.delete(id);
    else if (holding.broken === "lost") startAgain(state, holding);
    else if (state.options.autoscaled && !state.stopping && member.spentLifetimeOn(holding)) {
      // Otherwise clients would be launched for it without end.
      lose(state, roster.letGo(holding), `it outlasted its client's lifetime; ${MAX_LOSSES} clients were spent on it`);
    } else giveBack(state, roster.letGo(holding));
  }
  if (results.length > 0) outbox.acks.set(member, (outbox.acks.get(member) ?? 0) + results.length);
  // What has been claimed since must not go before what came back.
  if (member.makesWay && returned.length > 0) state.releaseQueued();
  if (results.length + returned.length > 0) member.recalled = member.makesWay = false;
  if (member.unacknowledged > 0) state.owed.add(member);
  member.window = window;
  // Tasks that fail at once would earn it a deep prefetch, all of which it would fail before it could be rested.
  member.wary = member.health.streak > (member.health.succeeded > 0 ? 1 : 0) && roster.members.size > 1;
  roster.reindex(member);
}

export function depart(state: State, member: Member, how: Departure): void {
  const { whole } = member;
  const tasks = state.roster.remove(member);
  // Clients that go down while the run is being stopped say nothing about their tasks.
  const lost = how !== "left" && (state.stopping ?? "drain") === "drain";
  if (whole && whole.member !== member && !whole.broken) {
    whole.broken = lost ? "lost" : "left";
    // A harsher stop is ending the task already, in its own time.
    if ((state.stopping ?? "drain") === "drain")
      state.actions.send(whole.member.hello.id, { type: "cancel", ids: [whole.task.id] });
  }
  for (const task of tasks) {
    if (lost)
      lose(state, task, `its client was lost ${MAX_LOSSES} times while holding it, last on ${member.hello.host}`);
    else giveBack(state, task);
  }
  state.outbox.request.clients.push(member.record(how === "left" ? "left" : "evicted"));
  state.actions.departed(member.hello, how, tasks.length);
}

/** Evicts the silent, and those that have not come back. `pausedMs` passed while the server itself stood still. */
export function evict(state: State, now: number, pausedMs: number): void {
  for (const member of state.roster.members.values()) {
    member.heardAt += pausedMs;
    if (member.lostAt !== undefined) {
      member.lostAt += pausedMs;
      if (now - member.lostAt >= REJOIN_MS) depart(state, member, "lost");
    } else if (now - member.heardAt >= state.options.evictMs) depart(state, member, "silent");
  }
}

/** How a task's team has come apart, if it has. */
function breakOf({ broken, peers }: Holding): Holding["broken"] {
  return broken ?? (peers?.some(({ lostAt }) => lostAt !== undefined) ? "lost" : undefined);
}

function startAgain(state: State, holding: Holding): void {
  const isLost = breakOf(holding) === "lost";
  const task = state.roster.letGo(holding);
  if (isLost) lose(state, task, `one of its nodes was lost ${MAX_LOSSES} times`);
  else giveBack(state, task);
}

/** Counts a loss against a task. `reason` is recorded if that was one too many. */
function lose(state: State, task: Task, reason: string): void {
  if ((task.losses ?? 0) + 1 >= MAX_LOSSES) state.fail(task, STATUS.lostTooOften, reason);
  else giveBack(state, task, true);
}

function giveBack(state: State, task: Task, lost = false): void {
  state.release(task, lost);
  state.actions.abandoned(task);
}
