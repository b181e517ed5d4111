import { writeFully } from "../../system/write-fully.ts";

interface LineHooks {
  before(): void;
  after(): void;
}

let hooks: LineHooks | undefined;

/** Lets a live display clear itself before each log line and draw itself again after it. Returns the undo. */
export function aroundLogLines(around: LineHooks): () => void {
  hooks = around;
  return () => {
    if (hooks === around) hooks = undefined;
  };
}

export function writeToStderr(text: string): void {
  hooks?.before();
  try {
    writeFully(2, text);
  } catch {
    // A closed log must not end the run, and there is nowhere left to say so.
  }
  hooks?.after();
}

export function stderrTakesColor(): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (NO_COLOR) return false;
  if (FORCE_COLOR) return FORCE_COLOR !== "0";
  return TERM !== "dumb" && process.getBuiltinModule("node:tty").isatty(2);
}
