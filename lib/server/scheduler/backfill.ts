import type { Needs } from "../../task/spec.ts";
import { type Member, timeLimitMs } from "./member.ts";

/** When the time limits of the running tasks make room for `big`; undefined if that rests on a task without one. */
function reservedAt(member: Member, big: Needs): number | undefined {
  const free = member.free.copy();
  const endings = [...member.holdings]
    .map(({ task, sentAt }) => ({ task, endsAt: sentAt + timeLimitMs(member.hello, task) }))
    .filter(({ endsAt }) => endsAt !== Infinity)
    .sort((a, b) => a.endsAt - b.endsAt);
  for (const { task, endsAt } of endings) {
    free.give(task, task.gpuIndexes);
    if (free.fits(big)) return endsAt;
  }
  return undefined;
}

/**
 * Whether `small` may go ahead of `big`, which waits for room on this client: either it takes nothing that `big`
 * is short of, or its time limit ends it before `big` is due to start.
 */
export function cannotDelay(member: Member, { small, big, now }: { small: Needs; big: Needs; now: number }): boolean {
  if (member.freeSlots > 1 && member.free.leavesRoom(small, big)) return true;
  const limitMs = timeLimitMs(member.hello, small);
  return limitMs !== Infinity && now + limitMs <= (reservedAt(member, big) ?? -Infinity);
}
