import type { TaskSpec } from "./spec.ts";
import type { Task } from "./task.ts";

/** What a reader gives the engine: tasks, in batches of whatever has arrived. */
export interface TaskSource {
  /** What a restart knows this input by: a file's real path, or a front end's key. Absent for a stream. */
  identity?: string;
  /** Reads the input through without yielding, where that is cheap, so that a bad one is refused whole. */
  check?(): Promise<void>;
  /** Throws an `ArgumentError` that names the line, after yielding the lines before it. Ends when `signal` aborts. */
  read(signal: AbortSignal): AsyncIterable<TaskSpec[]>;
  /** How failed tasks are written so that this reader takes them back. Each text carries its own terminator. */
  failureFormat?: { header?(): string; format(task: Task): string };
}
