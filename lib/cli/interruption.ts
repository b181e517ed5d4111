import { EXIT, HsError } from "../errors.ts";

/** Aborts on the first of these signals, so that a command can end in order. The same signal again ends it at once. */
export function interruption(names: readonly NodeJS.Signals[] = ["SIGINT", "SIGTERM"]): AbortSignal {
  const controller = new AbortController();
  for (const name of names) process.once(name, () => controller.abort(new HsError("Interrupted", EXIT.interrupted)));
  return controller.signal;
}
