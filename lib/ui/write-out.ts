import { writeSync } from "node:fs";
import { describeError, errorCode, HsError } from "../errors.ts";

const DESCRIPTORS = { stdout: 1, stderr: 2 } as const;
const FULL_PIPE_RETRY_MS = 2;

/**
 * Writes all of `data`, at the reader's pace. False once the reader has gone, as after `| head`.
 * `console.log` would hide a closed pipe and can lose output on a full one.
 */
export async function writeOut(data: string | Uint8Array, stream: "stdout" | "stderr" = "stdout"): Promise<boolean> {
  const bytes = typeof data === "string" ? Buffer.from(data) : data;
  for (let written = 0; written < bytes.length; ) {
    try {
      written += writeSync(DESCRIPTORS[stream], bytes, written);
    } catch (error) {
      const code = errorCode(error);
      if (code === "EPIPE" || code === "ECONNRESET") return false;
      if (code !== "EAGAIN") throw new HsError(`Cannot write to ${stream}: ${describeError(error)}`);
      await Bun.sleep(FULL_PIPE_RETRY_MS);
    }
  }
  return true;
}

/** Stops taking `chunks` once the reader has gone. */
export async function streamOut(
  chunks: AsyncIterable<string | Uint8Array>,
  stream: "stdout" | "stderr" = "stdout",
): Promise<void> {
  for await (const chunk of chunks) if (!(await writeOut(chunk, stream))) return;
}
