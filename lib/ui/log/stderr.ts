import { writeFully } from "../../system/write-fully.ts";

export function writeToStderr(text: string): void {
  try {
    writeFully(2, text);
  } catch {
    // A closed log must not end the run, and there is nowhere left to say so.
  }
}

export function stderrTakesColor(): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (NO_COLOR) return false;
  if (FORCE_COLOR) return FORCE_COLOR !== "0";
  return TERM !== "dumb" && process.getBuiltinModule("node:tty").isatty(2);
}
