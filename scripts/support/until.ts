/**
 * Resolves with the first truthy value of `condition`. A throw counts as "not yet", so a condition may read a file
 * or a table that does not exist. `what` goes into the error when time runs out.
 */
export async function until<T>(
  condition: () => T | Promise<T>,
  { timeoutMs = 20_000, what = () => String(condition) }: { timeoutMs?: number; what?: () => string } = {},
): Promise<NonNullable<T>> {
  const deadline = performance.now() + timeoutMs;
  for (let pauseMs = 2; ; pauseMs = Math.min(pauseMs * 2, 50)) {
    let cause: unknown;
    try {
      const value = await condition();
      if (value) return value;
    } catch (error) {
      cause = error;
    }
    if (performance.now() > deadline) throw new Error(`Waited ${timeoutMs} ms in vain for ${what()}`, { cause });
    await Bun.sleep(pauseMs);
  }
}
