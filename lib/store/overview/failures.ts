import type { Queryable } from "../database.ts";
import { FAILED_FOR_GOOD } from "../schema/conditions.ts";
import { inList, list, taskBy } from "../sql/dialect.ts";
import { fromSqlTime } from "../sql-time.ts";

export interface FailedTask {
  id: string;
  command: string;
  host: string | null;
  exitStatus: number;
  reason: string | null;
  endAt: number | undefined;
}

export interface FailureKind {
  count: number;
  /** The last one submitted. */
  example: FailedTask;
}

/** The latest failures are looked for among this many, the last submitted. */
const LATEST_CANDIDATES = 1000;

/** Final failures by exit status, the commonest first. */
export async function commonestFailures(db: Queryable, limit: number): Promise<FailureKind[]> {
  // The inner grouping follows the index, so SQLite need not sort millions of failures.
  const kinds = await db.all<{ count: number; seq: number; exitStatus: number }>(
    `SELECT CAST(sum(n) AS BIGINT) AS count, max(seq) AS seq, exit_status AS "exitStatus" FROM (
       SELECT exit_status, count(*) AS n, max(seq) AS seq FROM ${taskBy(db, "task_unsuccessful")}
       WHERE ${FAILED_FOR_GOOD} GROUP BY source, "group", exit_status) AS parts
     GROUP BY exit_status ORDER BY count DESC, exit_status LIMIT ?`,
    [limit],
  );
  const examples = await failedTasks(db, kinds, limit);
  return kinds.flatMap(({ count, exitStatus }) => {
    const example = examples.find((task) => task.exitStatus === exitStatus);
    return example ? [{ count, example }] : [];
  });
}

export async function latestFailures(db: Queryable, limit: number): Promise<FailedTask[]> {
  const candidates = await db.all<{ seq: number }>(
    `SELECT seq FROM ${taskBy(db, "task_unsuccessful")} WHERE ${FAILED_FOR_GOOD} ORDER BY seq + 0 DESC LIMIT ?`,
    [LATEST_CANDIDATES],
  );
  return failedTasks(db, candidates, limit);
}

async function failedTasks(db: Queryable, tasks: { seq: number }[], limit: number): Promise<FailedTask[]> {
  const rows = await db.all<Omit<FailedTask, "endAt"> & { ended: string | null }>(
    `SELECT id, substr(coalesce(command, args), 1, 500) AS command, client_host AS host, exit_status AS "exitStatus",
     reason, completion_time AS ended FROM task WHERE seq ${inList(db)} AND exit_status IS NOT NULL
     ORDER BY completion_time DESC NULLS LAST LIMIT ?`,
    [
      list(
        db,
        tasks.map(({ seq }) => seq),
      ),
      limit,
    ],
  );
  return rows.map(({ ended, ...task }) => ({ ...task, endAt: ended ? fromSqlTime(ended) : undefined }));
}
