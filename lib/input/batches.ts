import type { TaskSpec } from "../task/spec.ts";

/** Storing a batch holds up the start of other tasks, and a batch job has over 1 KB a task. */
const BATCH_SIZE = 256;

/** Generated tasks in batches, leaving the event loop a turn between them. Ends when `signal` aborts. */
export async function* inBatches(specs: Iterable<TaskSpec>, signal?: AbortSignal): AsyncIterable<TaskSpec[]> {
  let batch: TaskSpec[] = [];
  for (const spec of specs) {
    if (signal?.aborted) return;
    if (batch.push(spec) < BATCH_SIZE) continue;
    yield batch;
    batch = [];
    await new Promise(setImmediate);
  }
  if (batch.length > 0) yield batch;
}
