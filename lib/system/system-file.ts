import { readFileSync } from "node:fs";

/** The text of a file in /proc or /sys; empty where this system has none, or its process is gone. */
export function readSystemFile(path: string): string {
  try {
    return readFileSync(path, "latin1");
  } catch {
    return "";
  }
}
