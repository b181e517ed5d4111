import { STATUS } from "../../task/status.ts";
import type { Database, Queryable } from "../database.ts";
import { CLAIMED, WAITING } from "../schema/conditions.ts";
import { toSqlTime } from "../sql-time.ts";
import { inList, isUuid, list, taskBy } from "./dialect.ts";
import { retryableTasks } from "./retries.ts";
import { liveRuns } from "./runs.ts";
import { type RunScope, sourcesInScope, submittedRanges, tasksIn, unheldSources } from "./sources.ts";

const PAGE_ROWS = 10_000;
/** The lines of a source's own input. Its parameters are the source and two seqs. */
const OWN_LINES = "source = ? AND seq BETWEEN ? AND ? AND origin IS NULL AND parent_id IS NULL";

export async function* submittedLines(db: Queryable, sources: number[]): AsyncIterable<string[]> {
  for (const { id, first_seq, last_seq } of await submittedRanges(db, sources)) {
    // A page at a time: without a write-ahead log, an open cursor would keep every writer out.
    for (let from = first_seq; from <= last_seq; from += PAGE_ROWS) {
      const rows = await db.all<{ text: string }>(
        `SELECT coalesce(line, args) AS text FROM task WHERE ${OWN_LINES} ORDER BY seq`,
        [id, from, Math.min(from + PAGE_ROWS - 1, last_seq)],
      );
      if (rows.length > 0) yield rows.map((row) => row.text);
    }
  }
}

export async function lastTemplate(db: Queryable, sources: number[]): Promise<string | undefined> {
  for (const { id, first_seq, last_seq } of (await submittedRanges(db, sources)).reverse()) {
    const [row] = await db.all<{ template: string }>(
      `SELECT template FROM task WHERE ${OWN_LINES} AND template IS NOT NULL ORDER BY seq DESC LIMIT 1`,
      [id, first_seq, last_seq],
    );
    if (row) return row.template;
  }
  return undefined;
}

async function liveIds(db: Queryable, except?: string): Promise<string> {
  const ids = (await liveRuns(db)).map((run) => run.id).filter((id) => id !== except);
  return list(db, ids);
}

function notClaimedBy(db: Queryable): string {
  return `NOT coalesce(server_id ${inList(db, "uuid")}, FALSE)`;
}

export async function distinctTemplates(db: Queryable, scope: RunScope, attempts: number): Promise<(string | null)[]> {
  const sources = list(db, await sourcesInScope(db, scope, ["waiting", "claimed", "unsuccessful"]));
  const rows = await db.all<{ template: string | null }>(
    `SELECT DISTINCT template FROM ${tasksIn(db, "waiting")} AND source ${inList(db)}
     UNION SELECT template FROM ${tasksIn(db, "claimed")} AND source ${inList(db)} AND ${notClaimedBy(db)}
     UNION SELECT template FROM ${retryableTasks(db)}`,
    [sources, sources, await liveIds(db), sources, attempts],
  );
  return rows.map((row) => row.template);
}

export async function replaceTemplate(tx: Queryable, scope: RunScope, template: string): Promise<void> {
  const sources = list(tx, await sourcesInScope(tx, scope, ["waiting", "claimed"]));
  const others = await liveIds(tx, scope.run.id);
  for (const [index, state] of Object.entries({ task_waiting: WAITING, task_claimed: CLAIMED })) {
    await tx.run(
      `UPDATE ${taskBy(tx, index)} SET template = ?
       WHERE ${state} AND source ${inList(tx)} AND (template IS NULL OR template <> ?) AND ${notClaimedBy(tx)}`,
      [template, sources, template, others],
    );
  }
}

export async function lostClaims(db: Queryable, runId: string, ids: string[]): Promise<string[]> {
  const rows = await db.all<{ id: string }>(
    `SELECT id FROM ${taskBy(db, "task_id")} WHERE id ${inList(db, "uuid")} AND server_id = ? AND ${CLAIMED}`,
    [list(db, ids.filter(isUuid)), runId],
  );
  const kept = new Set(rows.map((row) => row.id));
  return ids.filter((id) => !kept.has(id));
}

export async function* unfinishedOrigins(db: Database, scope: RunScope): AsyncIterable<number[]> {
  const sources = list(db, await sourcesInScope(db, scope, ["waiting", "claimed"]));
  const select = (state: "waiting" | "claimed"): string =>
    `SELECT coalesce(origin, seq) AS origin FROM ${tasksIn(db, state)} AND source ${inList(db)}`;
  const sql = `${select("waiting")} UNION ALL ${select("claimed")} ORDER BY 1`;
  for await (const rows of db.stream<{ origin: number }>(sql, [sources, sources])) yield rows.map((row) => row.origin);
}

export async function countCancelled(db: Queryable, scope: RunScope): Promise<number> {
  const [row] = await db.all<{ count: number }>(
    `SELECT count(*) AS count FROM ${tasksIn(db, "unsuccessful")} AND source ${inList(db)}
     AND exit_status = ${STATUS.cancelled} AND completion_time >= ?`,
    [list(db, await sourcesInScope(db, scope, ["unsuccessful"])), toSqlTime(scope.run.startAt)],
  );
  return row?.count ?? 0;
}

export async function waitingElsewhere(db: Queryable, { ownSources }: RunScope, limit: number): Promise<number> {
  if (!ownSources) return 0;
  const sources = (await unheldSources(db, ["waiting"])).filter((source) => !ownSources.includes(source));
  if (sources.length === 0 || (await liveRuns(db)).some((run) => run.scope === "all")) return 0;
  const [row] = await db.all<{ count: number }>(
    `SELECT count(*) AS count FROM (SELECT 1 FROM ${tasksIn(db, "waiting")} AND source ${inList(db)} LIMIT ?) some_tasks`,
    [list(db, sources), limit],
  );
  return row?.count ?? 0;
}
