import type { TaskSpec } from "../task/spec.ts";

const BATCH_SIZE = 1024;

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
