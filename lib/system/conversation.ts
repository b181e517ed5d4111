// Each answer of another thread or process waits for a turn of the event loop, which a busy client gives only now and
// then. A transaction of ten statements would take ten such waits.

let open = 0;

/** Marks `work` as a series of questions and answers. */
export async function converse<T>(work: () => Promise<T>): Promise<T> {
  open++;
  try {
    return await work();
  } finally {
    open--;
  }
}

/** Whether the event loop should be given its turn as often as possible. */
export function isConversing(): boolean {
  return open > 0;
}
