import { constants } from "node:os";
import { STATUS } from "../task/status.ts";

const NAMES: Record<number, string> = {
  0: "succeeded",
  [STATUS.cancelled]: "cancelled",
  [STATUS.templateFailed]: "template failed",
  [STATUS.fitsNoClient]: "fits no client",
  [STATUS.couldNotStart]: "could not start",
  [STATUS.lostTooOften]: "lost too often",
};

/** An exit status in a few words: `exit 3`, `SIGKILL`, `could not start`. */
export function describeStatus(exitStatus: number): string {
  const signal = Object.entries(constants.signals).find(([, number]) => number === -exitStatus)?.[0];
  return NAMES[exitStatus] ?? signal ?? `exit ${exitStatus}`;
}
