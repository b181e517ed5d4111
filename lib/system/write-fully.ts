import { writeSync } from "node:fs";
import { errorCode } from "../errors.ts";

/** Writes all of `data` before it returns, also to a full pipe that another program left non-blocking. */
export function writeFully(fd: number, data: string | Uint8Array): void {
  const bytes = typeof data === "string" ? Buffer.from(data) : data;
  for (let written = 0; written < bytes.length; ) {
    try {
      written += writeSync(fd, bytes, written);
    } catch (error) {
      if (errorCode(error) !== "EAGAIN" && errorCode(error) !== "EINTR") throw error;
      Bun.sleepSync(1);
    }
  }
}
