import { describeError, errorCode } from "../../errors.ts";

/** Ends one task, with this status and its message as the reason. Any other error ends the client. */
export class TaskError extends Error {
  constructor(
    readonly status: number,
    reason: string,
    cause?: unknown,
  ) {
    super(cause === undefined ? reason : `${reason}: ${describeError(cause)}`, { cause });
  }
}

/** The attempt was stopped, or ran out of time, while no process of it was running. */
export class GivenUp extends Error {}

/** Whether the system was out of descriptors, processes or memory, so that a later try may work. */
export function isShortage(error: unknown): boolean {
  if (["EAGAIN", "EMFILE", "ENFILE", "ENOMEM"].includes(errorCode(error) ?? "")) return true;
  return error instanceof Error && isShortage(error.cause);
}
