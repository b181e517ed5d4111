import type { Tags } from "../task/spec.ts";
import type { Task, TaskResult } from "../task/task.ts";

/** The last attempt at a task. */
export interface FinishedTask {
  id: string;
  args: string;
  /** After the template was expanded. */
  command: string;
  tags: Tags;
  attempt: number;
  /** As in the task table: 0 to 255, or negative for a signal or a task that could not run. */
  exitStatus: number;
  reason?: string;
  durationMs: number;
  /** Set where the output was captured. */
  stdoutPath?: string;
  stderrPath?: string;
}

export function finishedTask({ id, args, tags = {}, attempt }: Task, result: TaskResult): FinishedTask {
  const { command = args, exitStatus, reason, durationMs, outpath, errpath } = result;
  return { id, args, command, tags, attempt, exitStatus, reason, durationMs, stdoutPath: outpath, stderrPath: errpath };
}
