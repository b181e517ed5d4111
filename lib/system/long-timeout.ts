/** `setTimeout` fires at once when given more than this, about 25 days. */
const LONGEST_DELAY_MS = 2 ** 31 - 1;

/** Calls `callback` after `delayMs`, however long that is. Returns the function that cancels it. */
export function longTimeout(callback: () => void, delayMs: number): () => void {
  let timer: ReturnType<typeof setTimeout>;
  const arm = (leftMs: number): void => {
    timer =
      leftMs > LONGEST_DELAY_MS
        ? setTimeout(() => arm(leftMs - LONGEST_DELAY_MS), LONGEST_DELAY_MS)
        : setTimeout(callback, Math.max(0, leftMs));
  };
  arm(delayMs);
  return () => clearTimeout(timer);
}

/** Resolves after `delayMs`, or as soon as `signal` aborts. */
export function pause(delayMs: number, signal?: AbortSignal): Promise<void> {
  if (signal?.aborted) return Promise.resolve();
  return new Promise((resolve) => {
    const finish = (): void => {
      cancel();
      signal?.removeEventListener("abort", finish);
      resolve();
    };
    const cancel = longTimeout(finish, delayMs);
    signal?.addEventListener("abort", finish);
  });
}
