import { openStore } from "../config/open-store.ts";
import { iterableSource, type TaskInput } from "../input/iterable.ts";
import { newInstance } from "../system/instance.ts";
import type { TaskSpec } from "../task/spec.ts";
import { type CommonOptions, prepare } from "./options.ts";

/** Adds tasks to the database and returns their ids. An array or other plain iterable goes in whole or not at all. */
export async function submitTasks(tasks: TaskInput, options: CommonOptions = {}): Promise<string[]> {
  const { config, log } = await prepare(options);
  const ended = new AbortController();
  const signal = AbortSignal.any([ended.signal, ...(options.signal ? [options.signal] : [])]);
  async function* batches(): AsyncIterable<TaskSpec[]> {
    yield* iterableSource(tasks).read(signal);
    signal.throwIfAborted();
  }

  const store = await openStore(config, { use: "open", log });
  try {
    const ids: string[] = [];
    await store.submit(batches(), {
      submitter: newInstance(),
      parentId: process.env.TASK_ID,
      atomic: !(Symbol.asyncIterator in Object(tasks)),
      onBatch: (added) => void ids.push(...added),
    });
    return ids;
  } finally {
    ended.abort();
    await store.close();
  }
}
