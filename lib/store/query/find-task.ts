import { ArgumentError, HsError } from "../../errors.ts";
import { excerpt } from "../../units/excerpt.ts";
import type { Queryable, Row } from "../database.ts";
import { FIELD_NAMES, type TaskRecord } from "./fields.ts";
import { columnsSql, toRecords } from "./search.ts";

const ID_DIGITS = 32;
/** From this length on, the start of one id is too unlikely to be the end of another to pay for a scan. */
const TELLING_DIGITS = 8;
const CANDIDATES_SHOWN = 3;

export function isIdPart(text: string): boolean {
  return /^-?(?:[0-9a-f]-?){1,32}$/i.test(text);
}

/** The id of the one task whose id begins or ends with `part`. */
export async function resolveId(db: Queryable, part: string): Promise<string> {
  if (!isIdPart(part)) throw new ArgumentError(`${excerpt(part)} is not a task id, nor the start or end of one`);
  const digits = part.replaceAll("-", "").toLowerCase();
  const matching = async (condition: string, ...parameters: string[]): Promise<string[]> => {
    const sql = `SELECT id FROM task WHERE ${condition} LIMIT ${CANDIDATES_SHOWN + 1}`;
    return (await db.all<{ id: string }>(sql, parameters)).map((row) => row.id);
  };

  const [lowest = "", highest = ""] = ["0", "f"].map((filler) => withDashes(digits.padEnd(ID_DIGITS, filler)));
  const ids = new Set(await matching("id BETWEEN ? AND ?", lowest, highest));
  if (ids.size === 0 ? digits.length < ID_DIGITS : ids.size === 1 && digits.length < TELLING_DIGITS) {
    const suffix = withDashes(digits.padStart(ID_DIGITS, "_")).replace(/^[-_]+/, "");
    for (const id of await matching(`substr(CAST(id AS TEXT), ${37 - suffix.length}) = ?`, suffix)) ids.add(id);
  }

  const [id] = ids;
  if (id === undefined) throw noSuchTask(part);
  if (ids.size === 1) return id;
  const shown = [...ids].slice(0, CANDIDATES_SHOWN).join(", ") + (ids.size > CANDIDATES_SHOWN ? ", …" : "");
  throw new ArgumentError(`${excerpt(part)} is ambiguous: it matches ${shown} (the end of an id tells it apart best)`);
}

export async function resolveIds(db: Queryable, parts: readonly string[]): Promise<string[]> {
  const ids: string[] = [];
  for (const part of parts) ids.push(await resolveId(db, part));
  return ids;
}

export async function findTask(db: Queryable, part: string): Promise<TaskRecord> {
  const id = await resolveId(db, part);
  const rows = await db.all<Row>(`SELECT ${columnsSql(FIELD_NAMES)} FROM task WHERE id = ?`, [id]);
  const [task] = toRecords(rows, FIELD_NAMES);
  if (!task) throw noSuchTask(part);
  return task;
}

/** The ids of the first attempt `id` and of its retries. */
export async function attemptIds(db: Queryable, id: string): Promise<string[]> {
  const retries = await db.all<{ id: string }>(
    "SELECT id FROM task WHERE origin = (SELECT seq FROM task WHERE id = ?)",
    [id],
  );
  return [id, ...retries.map((retry) => retry.id)];
}

function noSuchTask(part: string): HsError {
  return new HsError(`No task has the id ${excerpt(part)}`);
}

function withDashes(digits: string): string {
  return digits.replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}
