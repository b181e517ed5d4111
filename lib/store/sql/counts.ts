import { STATUS } from "../../task/status.ts";
import type { Queryable } from "../database.ts";
import { tasksIn } from "./sources.ts";

/** Rows, so each attempt counts. `claimed` includes `running`, and `failed` includes `retried`. */
export type TaskCounts = Record<
  "total" | "waiting" | "claimed" | "running" | "succeeded" | "failed" | "cancelled" | "retried",
  number
>;

/** One statement, so that the counts agree. It reads only indexes, and the claimed rows. */
export async function countTasks(db: Queryable): Promise<TaskCounts> {
  const [row] = await db.all<Omit<TaskCounts, "succeeded">>(
    `SELECT * FROM (SELECT count(*) AS total FROM task) a,
       (SELECT count(*) AS waiting FROM ${tasksIn(db, "waiting")}) b,
       (SELECT count(*) AS claimed, count(start_time) AS running FROM ${tasksIn(db, "claimed")}) c,
       (SELECT count(*) FILTER (WHERE exit_status <> ${STATUS.cancelled}) AS failed,
          count(*) FILTER (WHERE exit_status = ${STATUS.cancelled}) AS cancelled,
          count(*) FILTER (WHERE exit_status <> ${STATUS.cancelled} AND retried) AS retried
        FROM ${tasksIn(db, "unsuccessful")}) d`,
  );
  const counts = row as Omit<TaskCounts, "succeeded">;
  return { ...counts, succeeded: counts.total - counts.waiting - counts.claimed - counts.failed - counts.cancelled };
}
