import { ArgumentError } from "../errors.ts";
import type { Dependency, DependencyKind } from "../task/spec.ts";
import { STATUS } from "../task/status.ts";

/** The numbers are stored in `dependency.state`. */
export const VERDICT = { pending: 0, met: 1, never: 2 } as const;
export type Verdict = (typeof VERDICT)[keyof typeof VERDICT];

/** How far a task has come, over all its attempts. */
export type Progress = "waiting" | "started" | "succeeded" | "failed" | "cancelled" | "deleted";

export function progressOf(exitStatus: number): Progress {
  return exitStatus === 0 ? "succeeded" : exitStatus === STATUS.cancelled ? "cancelled" : "failed";
}

export function judgeDependency(kind: DependencyKind, target: Progress): Verdict {
  if (target === "deleted") return VERDICT.never;
  if (target === "waiting") return VERDICT.pending;
  if (kind === "after") return VERDICT.met;
  if (target === "started") return VERDICT.pending;
  return kind === "afterany" || (kind === "afterok") === (target === "succeeded") ? VERDICT.met : VERDICT.never;
}

const OBSTACLES = {
  succeeded: "that task succeeded",
  failed: "that task failed",
  cancelled: "that task was cancelled",
  deleted: "that task was deleted",
  unknown: "no task has that name",
  later: "that task is in a later group",
};
export type Obstacle = keyof typeof OBSTACLES;

/** Why a task was cancelled. `target` is a name or an id, where one is still known. */
export function neverReason(kind: DependencyKind, target: string | null, obstacle: Obstacle): string {
  return `dependency ${kind}${target === null ? "" : `:${target}`} can never hold: ${OBSTACLES[obstacle]}`;
}

export function targetOf(dependency: Dependency): string {
  return "id" in dependency ? dependency.id : dependency.name;
}

export function unknownTarget(id: string): ArgumentError {
  return new ArgumentError(`Cannot depend on task ${id}: there is no task with that id`);
}
