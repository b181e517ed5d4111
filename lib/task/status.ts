/** Exit statuses that are not a process's own. -2 to -64 mean death by that signal. */
export const STATUS = {
  cancelled: -1,
  /** Death by SIGHUP would be -1, which is taken. */
  hangup: 129,
  templateFailed: -1001,
  fitsNoClient: -1002,
  couldNotStart: -1003,
  lostTooOften: -1004,
} as const;

export function isFailure(exitStatus: number): boolean {
  return exitStatus !== 0 && exitStatus !== STATUS.cancelled;
}

/** False where another attempt would meet the same end. */
export function isRetryable(exitStatus: number): boolean {
  return isFailure(exitStatus) && (exitStatus > STATUS.templateFailed || exitStatus === STATUS.couldNotStart);
}

/** The status as a shell would report it: 128 + n for signal n, 1 for a task that never ran to an end. */
export function shellStatus(exitStatus: number): number {
  if (exitStatus >= 0) return exitStatus;
  return exitStatus <= -2 && exitStatus >= -64 ? 128 - exitStatus : 1;
}
