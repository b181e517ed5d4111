import { existsSync } from "node:fs";
import type { SqlValue } from "../database.ts";
import { toSqlTime } from "../sql-time.ts";
import type { SqliteConnection } from "./connection.ts";
import { copyDatabase } from "./copy-database.ts";

/** Keeps a copy of HyperShell's file, whose path it returns, and readies the connection to convert the times. */
export function prepareConversion(connection: SqliteConnection, path: string): string {
  let copy = `${path}.hypershell.bak`;
  for (let n = 2; existsSync(copy); n++) copy = `${path}.hypershell.${n}.bak`;
  copyDatabase(path, copy);
  connection.handle.function("local_to_utc", localToUtc);
  return copy;
}

function localToUtc(time: SqlValue): SqlValue {
  const [, date, clock, fraction = "", zone = ""] =
    /^(\d{4}-\d\d-\d\d)[ T](\d\d:\d\d:\d\d)(?:\.(\d+))?(Z|[+-]\d\d:\d\d)?$/.exec(String(time)) ?? [];
  const epochMs = date ? Date.parse(`${date}T${clock}${zone}`) : Number.NaN;
  return Number.isNaN(epochMs) ? time : toSqlTime(epochMs).slice(0, 20) + fraction.padEnd(6, "0").slice(0, 6);
}
