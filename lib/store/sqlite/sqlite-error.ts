import { describeError, errorCode, HsError } from "../../errors.ts";

const DAMAGED = "restore a backup, or move the file away to start a new one";
const ADVICE: Record<string, string> = {
  CORRUPT: DAMAGED,
  NOTADB: DAMAGED,
  FULL: "free some space; what was stored before is safe",
  IOERR: "check the disk, its free space and your quota",
  READONLY: "check the permissions of the file and its folder, or set database.file",
  CANTOPEN: "check the path and its permissions, or set database.file",
  BUSY: "another process holds it; raise or remove connection_args.timeout",
};

/** Another process has the turn. */
export const TURN_TAKEN = "TURN_TAKEN";
/** The turn was taken away. */
export const TURN_LOST = "TURN_LOST";

export class TurnError extends HsError {
  constructor(
    message: string,
    readonly code: string,
  ) {
    super(message);
  }
}

export function turnLost(label: string): TurnError {
  return new TurnError(`Database ${label} was taken over while this process stood still`, TURN_LOST);
}

export function flushFailed(file: string, cause: unknown): HsError {
  return new HsError(`Cannot use database ${file}: ${describeError(cause)} (${ADVICE.IOERR})`, undefined, { cause });
}

function primaryCode(error: unknown): string | undefined {
  return /^SQLITE_([A-Z]+)/.exec(errorCode(error) ?? "")?.[1];
}

/** Another process is in the way, and the same call may succeed later. */
export function isLocked(error: unknown): boolean {
  const code = primaryCode(error);
  return code === "BUSY" || code === "PROTOCOL";
}

/** SQLite reports ENOLCK as another's lock, and ENOSYS as a fault of the disk. */
export function mayLackLocks(error: unknown): boolean {
  return isLocked(error) || /^SQLITE_(PERM|IOERR_\w*LOCK)$/.test(errorCode(error) ?? "");
}

/** Turns the driver's error into one that names the file. Any other is returned as it is. */
export function explainSqliteError(error: unknown, file: string): unknown {
  if (!(error instanceof Error) || error.name !== "SQLiteError") return error;
  const advice = ADVICE[primaryCode(error) ?? ""];
  const problem = advice === DAMAGED ? `Database ${file} is damaged` : `Cannot use database ${file}`;
  return new HsError(`${problem}: ${error.message}${advice ? ` (${advice})` : ""}`, undefined, { cause: error });
}
