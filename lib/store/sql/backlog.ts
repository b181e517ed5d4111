import type { Queryable, SqlValue } from "../database.ts";
import { compareLanes } from "../lane.ts";
import { DEFERRED, GATE, laneTerms } from "../schema/conditions.ts";
import { toSqlTime } from "../sql-time.ts";
import type { Backlog, Lane } from "../store.ts";
import { taskBy } from "./dialect.ts";
import { type Front, readFronts } from "./fronts.ts";
import { type LaneRow, laneOf, readLanes } from "./lanes.ts";
import { sourcesWith, tasksIn } from "./sources.ts";

/** Why the waiting tasks of the whole database wait. */
export async function wholeBacklog(db: Queryable): Promise<Backlog> {
  const rows = await db.all<{ id: number }>(`SELECT id FROM source WHERE id IN (${sourcesWith(db, ["waiting"])})`);
  const sources = rows.map((row) => row.id);
  return countBacklog(db, sources, true);
}

export async function countBacklog(db: Queryable, sources: number[], sealed: boolean): Promise<Backlog> {
  const backlog: Backlog = { ready: [], held: 0, dependency: 0, begin: 0, group: 0 };
  const ready = new Map<string, { lane: Lane; count: number }>();
  for (const front of await readFronts(db, sources, sealed)) {
    const { source, open, openGroup } = front;
    for (const gate of ["held", "dependency", "begin"] as const) {
      if (front[gate] !== null) backlog[gate] += await countWaiting(db, source, `gate = ${GATE[gate]}`);
    }
    if (open !== null) {
      const later = open === openGroup ? open + 1 : open;
      backlog.group += await countWaiting(db, source, `gate = ${GATE.open} AND "group" >= ?`, [later]);
    }
    const due = await countDue(db, front);
    for (const { count } of due) backlog.begin -= count;
    for (const { lane, count } of open === openGroup ? [...(await countLanes(db, source, open)), ...due] : due) {
      if (lane.group === openGroup) ready.getOrInsert(lane.key, { lane, count: 0 }).count += count;
      else backlog.group += count;
    }
  }
  backlog.ready = [...ready.values()].sort((a, b) => compareLanes(a.lane, b.lane));
  return backlog;
}

async function countWaiting(db: Queryable, source: number, where: string, values: SqlValue[] = []): Promise<number> {
  const sql = `SELECT count(*) AS count FROM ${tasksIn(db, "waiting")} AND source = ? AND ${where}`;
  const [row] = await db.all<{ count: number }>(sql, [source, ...values]);
  return row?.count ?? 0;
}

async function countLanes(db: Queryable, source: number, group: number): Promise<Backlog["ready"]> {
  const where = `gate = ${GATE.open} AND "group" = ?`;
  const [lane, second] = await readLanes(db, source, group);
  // Counting a range of the index is several times faster than grouping it.
  if (!second) return lane ? [{ lane, count: await countWaiting(db, source, where, [group]) }] : [];
  return groupByLane(db, `${tasksIn(db, "waiting")} AND source = ? AND ${where}`, [source, group]);
}

/** Tasks whose begin time has come, though no survey has opened their gate yet. */
async function countDue(db: Queryable, { source, next_begin }: Front): Promise<Backlog["ready"]> {
  const now = toSqlTime(Date.now());
  if (next_begin === null || next_begin > now) return [];
  const from = `${taskBy(db, "task_deferred")} WHERE ${DEFERRED} AND source = ? AND begin_time <= ?`;
  return groupByLane(db, from, [source, now]);
}

async function groupByLane(db: Queryable, from: string, values: SqlValue[]): Promise<Backlog["ready"]> {
  const [priority, gpus, cores, memory, timeout, retry] = laneTerms();
  const rows = await db.all<LaneRow & { count: number }>(
    `SELECT source, "group", 0 - ${priority} AS priority, ${gpus} AS gpus, ${cores} AS cores, ${memory} AS memory,
       ${timeout} AS timeout, 1 + ${retry} AS attempt, count(*) AS count
     FROM ${from} GROUP BY source, "group", ${laneTerms()}`,
    values,
  );
  return rows.map((row) => ({ lane: laneOf(row), count: row.count }));
}
