import { describeError, errorCode, HsError } from "../../errors.ts";
import { writeFully } from "../../system/write-fully.ts";

/** Writes all of `data` to standard output. Once the reader has gone it throws EPIPE, which ends `hs` quietly. */
export function print(data: string | Uint8Array): void {
  try {
    writeFully(1, data);
  } catch (error) {
    if (errorCode(error) === "EPIPE") throw error;
    throw new HsError(`Cannot write to standard output: ${describeError(error)}`);
  }
}
