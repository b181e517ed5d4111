import { ArgumentError } from "../errors.ts";

/** A fault in one line of an input. */
export class LineError extends ArgumentError {
  constructor(label: string, lineNumber: number, problem: string) {
    super(`Cannot read ${label}, line ${lineNumber}: ${problem}`);
  }
}

/** What a parser threw about a value, put in its place. Any other error passes unchanged. */
export function atLine(error: unknown, label: string, lineNumber: number): unknown {
  const isUnplaced = error instanceof ArgumentError && !(error instanceof LineError);
  return isUnplaced ? new LineError(label, lineNumber, error.message) : error;
}

/** Runs `parse`, and puts the name of the flag or key before what it refuses. */
export function naming<T>(name: string, parse: () => T): T {
  try {
    return parse();
  } catch (error) {
    throw error instanceof ArgumentError ? new ArgumentError(`${name}: ${error.message}`) : error;
  }
}
