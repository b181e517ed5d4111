import type { Json, Tags } from "../../task/spec.ts";
import type { Queryable, Transaction } from "../database.ts";
import { inList, list } from "./dialect.ts";

// `tag_summary` lists the tags that were ever written, each with a seq below which no task has it. Readers check
// an entry against the tasks from there on, which is one row unless the tag was removed: so removals need no upkeep.

const MAX_VALUES_PER_KEY = 1000;
const MAX_VALUE_LENGTH = 200;
const MAX_REMEMBERED_KEYS = 1000;
/** In place of a value's JSON: this key has values that the summary leaves out. */
const UNLISTED = "";

interface Entry {
  key: string;
  value: string;
  first_seq: number;
}

/** Keeps one writer's tags in the summary, remembering them so that a repeated tag costs no query. */
export class TagRecorder {
  private readonly seen = new Map<string, Set<string>>();

  /** Seqs must rise from call to call. After a rollback, use a new recorder. */
  async record(tx: Transaction, tagged: readonly { tags?: Tags }[], seqs: readonly number[]): Promise<void> {
    if (this.seen.size > MAX_REMEMBERED_KEYS) this.seen.clear();
    const fresh: Entry[] = [];
    let previous: Tags | undefined;
    tagged.forEach(({ tags }, i) => {
      if (tags === previous) return;
      previous = tags;
      for (const key in tags) {
        const values = this.seen.get(key) ?? new Set();
        if (values.size > MAX_VALUES_PER_KEY) continue;
        const json = JSON.stringify(tags[key]);
        const value = values.size === MAX_VALUES_PER_KEY || json.length > MAX_VALUE_LENGTH ? UNLISTED : json;
        if (values.has(value)) continue;
        this.seen.set(key, values.add(value));
        fresh.push({ key, value, first_seq: seqs[i] as number });
      }
    });
    if (fresh.length > 0) await addEntries(tx, fresh);
  }
}

async function addEntries(tx: Transaction, entries: Entry[]): Promise<void> {
  const distinct = (field: "key" | "value"): string => list(tx, [...new Set(entries.map((entry) => entry[field]))]);
  const known = await tx.all<Entry>(
    `SELECT key, value, min(first_seq) AS first_seq FROM tag_summary
     WHERE key ${inList(tx, "text")} AND value ${inList(tx, "text")} GROUP BY key, value`,
    [distinct("key"), distinct("value")],
  );
  const firstSeqs = new Map(known.map((entry) => [`${entry.value}\n${entry.key}`, entry.first_seq]));
  const added = entries.filter(
    (entry) => entry.first_seq < (firstSeqs.get(`${entry.value}\n${entry.key}`) ?? Infinity),
  );
  await tx.insertRows("tag_summary", {
    key: added.map((entry) => entry.key),
    value: added.map((entry) => entry.value),
    first_seq: added.map((entry) => entry.first_seq),
  });
}

/** Calls `visit` with the tagged tasks from `firstSeq` on, a page at a time, until it returns true. */
async function scanTags(
  db: Queryable,
  firstSeq: number,
  visit: (page: { seq: number; tags: Tags }[]) => boolean | Promise<boolean>,
): Promise<boolean> {
  for (let from = firstSeq, limit = 1; ; limit = 5000) {
    const rows = await db.all<{ seq: number; tag: string }>(
      `SELECT seq, tag FROM task WHERE seq >= ? AND tag <> '{}' ORDER BY seq LIMIT ${limit}`,
      [from],
    );
    const last = rows.at(-1);
    if (!last) return false;
    if (await visit(rows.map(({ seq, tag }) => ({ seq, tags: JSON.parse(tag) ?? {} })))) return true;
    from = last.seq + 1;
  }
}

export async function rebuildTagSummary(tx: Transaction): Promise<void> {
  await tx.run("DELETE FROM tag_summary");
  const recorder = new TagRecorder();
  await scanTags(tx, 0, async (page) => {
    const seqs = page.map((task) => task.seq);
    await recorder.record(tx, page, seqs);
    return false;
  });
}

/** Those of `candidates` (each with its first seq) that `find` reports of some task. At most one scan of the table. */
async function confirm(db: Queryable, candidates: Entry[], find: (tags: Tags) => string[]): Promise<string[]> {
  const missing = new Set(candidates.map((entry) => entry.value));
  const strike = (tags: Tags): boolean => {
    for (const found of find(tags)) missing.delete(found);
    return missing.size === 0;
  };
  const seqs = candidates.map((entry) => entry.first_seq);
  const witnesses = await db.all<{ tag: string }>(`SELECT tag FROM task WHERE seq ${inList(db)}`, [list(db, seqs)]);
  for (const { tag } of witnesses) strike(JSON.parse(tag) ?? {});
  // Candidates come in the order of their seqs.
  const first = candidates.find((entry) => missing.has(entry.value));
  if (first) await scanTags(db, first.first_seq, (page) => page.some((task) => strike(task.tags)));
  return candidates.map((entry) => entry.value).filter((value) => !missing.has(value));
}

/** Every tag key in use, sorted. */
export async function tagKeys(db: Queryable): Promise<string[]> {
  const candidates = await db.all<Entry>(
    "SELECT key AS value, min(first_seq) AS first_seq FROM tag_summary GROUP BY key ORDER BY 2",
  );
  return (await confirm(db, candidates, Object.keys)).sort();
}

/** The distinct values of a tag, oldest first. With `quick`, a key with very many values gives only some. */
export async function tagValues(db: Queryable, key: string, options: { quick?: boolean } = {}): Promise<Json[]> {
  const entries = await db.all<Entry>(
    "SELECT value, min(first_seq) AS first_seq FROM tag_summary WHERE key = ? GROUP BY value ORDER BY 2",
    [key],
  );
  const find = (tags: Tags): string[] => (Object.hasOwn(tags, key) ? [JSON.stringify(tags[key])] : []);
  // jsonb reorders an object's keys, so its text cannot be matched against the summary's.
  const listed = entries.filter((entry) => entry.value !== UNLISTED && !entry.value.includes("{"));
  if (options.quick || listed.length === entries.length) {
    return (await confirm(db, listed, find)).map((value) => JSON.parse(value));
  }
  const values = new Set<string>();
  await scanTags(db, entries[0]?.first_seq ?? 0, (page) => {
    for (const task of page) for (const value of find(task.tags)) values.add(value);
    return false;
  });
  return [...values].map((value) => JSON.parse(value));
}
