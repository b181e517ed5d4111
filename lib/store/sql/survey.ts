import type { Queryable } from "../database.ts";
import { compareLanes } from "../lane.ts";
import { DEFERRED, FOREIGN, GATE } from "../schema/conditions.ts";
import { fromSqlTime, toSqlTime } from "../sql-time.ts";
import { MAX_LANES, type Survey } from "../store.ts";
import { inList, list, taskBy } from "./dialect.ts";
import { type Front, readFronts } from "./fronts.ts";
import { readLanes } from "./lanes.ts";
import { liveRuns } from "./runs.ts";
import { type RunScope, sourcesInScope, tasksIn } from "./sources.ts";

/** About 20 ms of work. What is left shows as a `nextBeginAt` in the past. */
const MAX_OPENED_AT_ONCE = 5000;
const MAX_FOREIGN_SAMPLE = 1000;

export async function takeSurvey(tx: Queryable, scope: RunScope): Promise<Survey> {
  const sources = await sourcesInScope(tx, scope, ["waiting"]);
  const read = (): Promise<Front[]> => readFronts(tx, sources, scope.sealed);
  let fronts = await read();
  if (await openDueTasks(tx, fronts)) fronts = await read();
  for (;;) {
    const survey = await describe(tx, fronts);
    const blocked = fronts.filter(isBlocked);
    if (blocked.length === 0) return survey;
    survey.awaitsOtherRun = await awaitsOtherRun(tx, scope, blocked);
    if (survey.awaitsOtherRun || survey.lanes.length > 0 || tx.dialect === "sqlite") return survey;
    // On Postgres the other run may have finished between two queries, and this answer could end the run.
    const before = fronts;
    fronts = await read();
    if (Bun.deepEquals(before, fronts)) return survey;
  }
}

function isBlocked(front: Front): boolean {
  return front.dependency !== null || (front.open !== null && front.open !== front.openGroup);
}

async function openDueTasks(tx: Queryable, fronts: Front[]): Promise<boolean> {
  const due = fronts.filter((front) => front.next_begin !== null && fromSqlTime(front.next_begin) <= Date.now());
  for (const { source } of due) {
    await tx.run(
      `UPDATE task SET gate = ${GATE.open} WHERE gate = ${GATE.begin} AND seq IN (
         SELECT seq FROM ${taskBy(tx, "task_deferred")} WHERE ${DEFERRED} AND source = ? AND begin_time <= ?
         ORDER BY begin_time LIMIT ${MAX_OPENED_AT_ONCE})`,
      [source, toSqlTime(Date.now())],
    );
  }
  return due.length > 0;
}

async function describe(tx: Queryable, fronts: Front[]): Promise<Survey> {
  const survey: Survey = { lanes: [], awaitsOtherRun: false };
  for (const { source, open, openGroup, failedGroup, next_begin } of fronts) {
    if (open === openGroup) survey.lanes.push(...(await readLanes(tx, source, open)));
    if (failedGroup !== undefined) survey.failedGroup = Math.min(survey.failedGroup ?? Infinity, failedGroup);
    if (next_begin !== null) survey.nextBeginAt = Math.min(survey.nextBeginAt ?? Infinity, fromSqlTime(next_begin));
  }
  survey.lanes = survey.lanes.sort(compareLanes).slice(0, MAX_LANES);
  return survey;
}

/** Whether another live run has claimed, or may yet claim, tasks that the blocked ones could be waiting for. */
async function awaitsOtherRun(tx: Queryable, scope: RunScope, blocked: Front[]): Promise<boolean> {
  if (blocked.some((front) => front.awaitsSubmitter)) return true;
  const others = (await liveRuns(tx)).filter((run) => run.id !== scope.run.id);
  if (others.length === 0) return false;
  const sources = blocked.map((front) => front.source);
  const foreign = await tx.all<{ target_source: number }>(
    `SELECT target_source FROM dependency WHERE ${FOREIGN} AND source ${inList(tx)}
     LIMIT ${MAX_FOREIGN_SAMPLE}`,
    [list(tx, sources)],
  );
  const peers = blocked.find((front) => front.peers)?.peers ?? [];
  const awaited = [...new Set([...sources, ...peers, ...foreign.map((row) => row.target_source)])];
  const otherIds = list(
    tx,
    others.map((run) => run.id),
  );
  const atWork = await tx.all(
    `SELECT 1 FROM ${tasksIn(tx, "claimed")} AND source ${inList(tx)} AND server_id ${inList(tx, "uuid")}
     UNION ALL SELECT 1 FROM source WHERE id ${inList(tx)} AND run_id ${inList(tx, "uuid")} LIMIT 1`,
    [list(tx, awaited), otherIds, list(tx, awaited), otherIds],
  );
  const beyondScope = awaited.some((source) => scope.ownSources?.includes(source) === false);
  return atWork.length > 0 || (beyondScope && others.some((run) => run.scope === "all"));
}
