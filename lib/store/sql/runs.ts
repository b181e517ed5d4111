import type { Queryable } from "../database.ts";
import { fromSqlTime, toSqlTime } from "../sql-time.ts";
import { type Instance, LEASE_MS, LEASE_RENEW_MS, type Scope } from "../store.ts";
import { nowMs } from "./dialect.ts";
import { isKnownGone, ownProcess } from "./process-identity.ts";

export interface RunRecord extends Instance {
  /** `submit` schedules nothing: it marks a submission in progress that may yet bring a lower group. */
  scope: Scope["kind"] | "submit";
  rejoinable: boolean;
  startAt: number;
  /** Results recorded so far. */
  finished: number;
}

interface StoredRun extends RunRecord {
  pid: number;
  live: boolean;
}

type RunRow = Omit<StoredRun, "startAt"> & { pid_space: string; pid_start: string | null; start_time: string };

export async function storedRuns(db: Queryable): Promise<StoredRun[]> {
  const rows = await db.all<RunRow>(
    `SELECT id, host, scope, rejoinable, finished, pid, pid_space, pid_start, start_time,
       expires_ms > ${nowMs(db)} AS live FROM run ORDER BY start_time`,
  );
  return rows.map(({ pid_space: space, pid_start: start, start_time, ...run }) => ({
    ...run,
    startAt: fromSqlTime(start_time),
    rejoinable: Boolean(run.rejoinable),
    live: Boolean(run.live) && !isKnownGone({ pid: run.pid, space, start }),
  }));
}

/** The runs that are scheduling tasks now, oldest first. */
export async function liveRuns(db: Queryable): Promise<StoredRun[]> {
  return (await storedRuns(db)).filter((run) => run.live && run.scope !== "submit");
}

/** Starts or renews a lease. A run that was frozen may find its row gone. */
export async function saveRun(tx: Queryable, run: RunRecord): Promise<void> {
  const { pid, space, start } = ownProcess();
  await tx.run(
    `INSERT INTO run (id, host, scope, rejoinable, pid, pid_space, pid_start, start_time, finished, expires_ms)
     VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ${nowMs(tx)} + ${LEASE_MS})
     ON CONFLICT (id) DO UPDATE SET expires_ms = excluded.expires_ms, finished = excluded.finished`,
    [run.id, run.host, run.scope, run.rejoinable, pid, space, start, toSqlTime(run.startAt), run.finished],
  );
}

/**
 * For a caller that could not write since `sinceAt`. If that is long ago, the same lock, outage or suspended laptop
 * may have kept the others from renewing, so the leases that were good then get time to catch up.
 */
export async function excuseLateLeases(tx: Queryable, sinceAt: number): Promise<void> {
  const gapMs = Date.now() - sinceAt;
  if (gapMs < LEASE_MS / 2) return;
  const grace = `${nowMs(tx)} + ${2 * LEASE_RENEW_MS}`;
  await tx.run(`UPDATE run SET expires_ms = ${grace} WHERE expires_ms > ${nowMs(tx)} - ? AND expires_ms < ${grace}`, [
    gapMs,
  ]);
}
