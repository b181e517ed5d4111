import { longTimeout } from "../system/long-timeout.ts";

/** Holds items back until there are `size` of them, the first has waited `waitMs`, or no more can come. */
export async function* inBundles<T>(
  batches: AsyncIterable<T[]>,
  { size, waitMs }: { size: number; waitMs: number },
): AsyncIterable<T[]> {
  if (size <= 1) return yield* batches;
  const reader = batches[Symbol.asyncIterator]();
  let bundle: T[] = [];
  let dueAt = 0;
  for (let reading = reader.next(); ; ) {
    let step: IteratorResult<T[]> | undefined;
    try {
      step = await (bundle.length > 0 ? within(reading, dueAt - performance.now()) : reading);
    } catch (error) {
      if (bundle.length > 0) yield bundle;
      throw error;
    }
    if (step && !step.done) {
      if (bundle.length === 0) dueAt = performance.now() + waitMs;
      bundle = bundle.concat(step.value);
    }
    if (bundle.length > 0 && (!step || step.done || bundle.length >= size)) {
      yield bundle;
      bundle = [];
    }
    if (step?.done) return;
    if (step) reading = reader.next();
  }
}

function within<T>(promise: Promise<T>, delayMs: number): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const cancel = longTimeout(() => resolve(undefined), delayMs);
    promise.then(resolve, reject).finally(cancel);
  });
}
