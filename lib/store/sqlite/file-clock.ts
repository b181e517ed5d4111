import { closeSync, fstatSync, openSync, unlinkSync } from "node:fs";

const MEASURE_EVERY_MS = 10_000;

/**
 * The time in milliseconds by the clock that dates files beside `path`. On NFS that is the file server's, so hosts
 * that share a database agree on it even if their own clocks differ.
 */
export function fileClock(path: string): () => number {
  let offsetMs = 0;
  let measuredAt = -Infinity;
  return () => {
    if (Math.abs(Date.now() - measuredAt) >= MEASURE_EVERY_MS) {
      offsetMs = measureOffset(`${path}-clock-${crypto.randomUUID()}`) ?? offsetMs;
      measuredAt = Date.now();
    }
    return Date.now() + offsetMs;
  };
}

/** Undefined where no file can be made, as in a read-only folder. */
function measureOffset(probe: string): number | undefined {
  try {
    const fd = openSync(probe, "wx", 0o600);
    try {
      return fstatSync(fd).mtimeMs - Date.now();
    } finally {
      closeSync(fd);
      unlinkSync(probe);
    }
  } catch {
    return undefined;
  }
}
