import type { DependencyKind, TaskSpec } from "../../task/spec.ts";
import type { Task } from "../../task/task.ts";
import type { Progress } from "../dependency-rule.ts";
import { copyNeeds } from "../lane.ts";
import type { Instance } from "../store.ts";
import type { MemorySource } from "./memory-source.ts";

/** An unfinished attempt. */
export interface Entry {
  id: string;
  seq: number;
  spec: TaskSpec;
  source: MemorySource;
  group: number;
  attempt: number;
  /** Of a retry. */
  previous?: { id: string; origin: number };
  losses: number;
  submitter: Instance;
  submitAt: number;
  place: "held" | "dependency" | "begin" | "lane" | "claimed" | "gone";
  claimedBy?: string;
  scheduleAt: number;
  started: boolean;
  /** Dependencies not yet met. */
  pending: number;
  target?: Target;
}

/** A task that has a name or dependents. It passes from attempt to attempt, and a named one outlives the last. */
export interface Target {
  /** Absent while the name belongs to no task. */
  owner?: { source: MemorySource; group: number };
  progress: Progress;
  waiters: Waiter[];
}

export interface Waiter {
  entry: Entry;
  kind: DependencyKind;
}

export function toTask(entry: Entry): Task {
  const { id, seq, spec, attempt, previous, losses, submitter, submitAt, scheduleAt } = entry;
  const { args, line, template, tags, setup } = spec;
  const task: Task = {
    id,
    seq,
    args,
    attempt,
    submitId: submitter.id,
    submitHost: submitter.host,
    submitAt,
    scheduleAt,
  };
  if (previous) Object.assign(task, { origin: previous.origin, previousId: previous.id });
  if (line !== undefined) task.line = line;
  if (template !== undefined) task.template = template;
  if (tags) task.tags = tags;
  if (setup) task.setup = setup;
  if (losses) task.losses = losses;
  return copyNeeds(spec, task);
}
