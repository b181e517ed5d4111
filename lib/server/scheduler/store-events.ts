import type { SyncOutcome, SyncRequest } from "../../store/store.ts";
import { STATUS } from "../../task/status.ts";
import { describeNeeds } from "./describe-needs.ts";
import { MAX_CLAIM } from "./dispatch.ts";
import { Outbox } from "./outbox.ts";
import type { Queue } from "./queues.ts";
import type { State } from "./state.ts";

/** Where tasks are so short that clients prefetch, a claim takes this many more, and the next few transactions none. */
const LUMP = { timesSent: 4, most: 512 };

/** Whether this lane's tasks are too big for every client there will ever be. */
function isHopeless({ roster, expected, options }: State, queue: Queue): boolean {
  // In a run that stays up, a later launch may land on a larger node.
  if (options.autoscaled && options.forever) return false;
  if (expected.moreNodes && roster.everCovered({ ...queue.lane, nodes: undefined })) return false;
  return roster.anySeen && !expected.largerClients && !roster.everCovered(queue.lane);
}

/** Claims about two transactions' worth ahead: thousands of millisecond tasks, one long one. */
function planClaims(state: State, now: number): { claims: SyncRequest["claims"]; backlog: boolean } {
  const claims: SyncRequest["claims"] = [];
  const open = state.stopping ? [] : state.queues.ordered.filter((queue) => queue.more);
  const runnable = open.filter((queue) => state.roster.canRun(queue.lane, now));
  for (const queue of runnable) {
    const target = Math.max(state.options.claimAhead, Math.min(MAX_CLAIM, queue.awaited + 2 * queue.sent));
    // A transaction that is due anyway may as well fill the queue.
    if (queue.size < Math.max(state.options.claimAhead, target * (state.outbox.empty ? 0.5 : 1))) {
      const ahead = state.roster.overfull.size > 0 ? Math.min(LUMP.timesSent * queue.sent, LUMP.most) : 0;
      claims.push({ lane: queue.lane, limit: target + ahead - queue.size });
    }
    queue.sent = 0;
  }
  // Failing a million hopeless tasks takes a while, so it waits until it holds up no other.
  if (runnable.length === 0) {
    for (const queue of open) if (isHopeless(state, queue)) claims.push({ lane: queue.lane, limit: MAX_CLAIM });
  }
  return { claims, backlog: runnable.length > 0 };
}

/** Whether every slot has its task, and none of them would be given another one if the store were up to date. */
function nobodyWaits({ stopping, roster, queues, outbox, options }: State): boolean {
  if (stopping || roster.holdings.size === 0 || (options.eager && outbox.retries)) return false;
  if (outbox.request.listUnclaimed || queues.ordered.some((queue) => queue.awaited > 0 && queue.more)) return false;
  return options.maxRunning !== undefined
    ? roster.holdings.size >= options.maxRunning
    : !roster.hungry.values().some((member) => member.freeSlots > 0 && !member.health.rest);
}

/**
 * The next transaction, if there is anything to write or ask and none is under way. With `gather`, only if it cannot
 * wait: what can is left to share a later one.
 */
export function beginSync(state: State, now: number, gather: boolean): SyncRequest | undefined {
  if (state.syncing || (gather && nobodyWaits(state))) return undefined;
  const { outbox } = state;
  const { request } = outbox;
  const { claims, backlog } = planClaims(state, now);
  request.claims = claims;
  if (request.finished.length > 0) state.unclaimed = undefined;
  // While a known lane has work, what else has opened up can wait until it is next listed.
  if (!state.unclaimed && !backlog && !state.stopping) request.listUnclaimed = true;
  if (backlog) state.fitChanged = true;
  else if (state.fitChanged && state.unclaimed?.isCut && !state.stopping) request.listUnclaimed = true;
  if (outbox.empty) return undefined;
  if (request.listUnclaimed && !backlog) state.fitChanged = false;
  if (state.roster.anySeen) request.fits = (lane) => state.roster.canRun(lane, now);
  state.syncing = outbox;
  state.outbox = new Outbox();
  return request;
}

export function endSync(state: State, outcome: SyncOutcome): void {
  const { actions, roster, queues, syncing } = state;
  if (!syncing) return;
  state.syncing = undefined;
  const { request, acks } = syncing;

  const rejected = new Set(outcome.rejected);
  for (const { task, result, retry } of request.finished) {
    if (rejected.size > 0 && rejected.has(task.id)) actions.abandoned(task);
    else actions.finished(task, result, !retry);
  }
  for (const [member, count] of acks) {
    member.unacknowledged += count;
    state.owed.add(member);
  }

  request.claims.forEach(({ lane, limit }, index) => {
    const tasks = outcome.claimed[index] ?? [];
    for (const task of tasks) {
      // A user reverted it while it ran, and it came round again before the news did.
      const stale = roster.holdings.get(task.id);
      if (stale) state.disown(stale);
    }
    queues.claimed(lane, tasks, tasks.length === limit);
    if (tasks.length < limit) state.unclaimed = undefined;
  });
  if (outcome.unclaimed) {
    state.unclaimed = outcome.unclaimed;
    queues.listed(outcome.unclaimed.lanes);
  } else queues.tidy();
  if (state.stopping) state.releaseQueued();
}

/** Fails claimed tasks that can never run, and gives back those that no client here can run. */
export function sweepQueues(state: State, now: number): void {
  let swept = false;
  for (const queue of state.queues.ordered) {
    if (state.roster.canRun(queue.lane, now)) continue;
    const hopeless = isHopeless(state, queue);
    if (!hopeless && state.roster.anySeen && !state.roster.everSuited(queue.lane)) state.actions.unfit(queue.lane);
    if (queue.size === 0) continue;
    const needs = describeNeeds({ ...queue.lane, timeoutMs: undefined, estimateMs: undefined });
    const reason = `needs ${needs}, more than ${(queue.lane.nodes ?? 1) > 1 ? "the clients have" : "any client has"}`;
    for (const task of queue.extract(() => true)) {
      if (hopeless) state.fail(task, STATUS.fitsNoClient, reason);
      else state.release(task);
    }
    swept = true;
  }
  if (swept) state.queues.tidy();
}
