import type { Queryable } from "../database.ts";
import { inList, list } from "../sql/dialect.ts";
import { liveRuns } from "../sql/runs.ts";
import { tasksIn } from "../sql/sources.ts";
import { fromSqlTime } from "../sql-time.ts";

export interface ActiveClient {
  id: string;
  host: string;
  runId: string;
  slots: number;
  cores: number;
  memoryBytes: number;
  gpus: number;
  running: number;
}

export interface ActiveRun {
  id: string;
  host: string;
  pid: number;
  /** Takes the tasks that belong to no other live run, as `--restart` and `--forever` do. */
  takesAll: boolean;
  startAt: number;
  /** Attempts that it has seen end. */
  finished: number;
  running: number;
  /** Claimed, and not known to have started. */
  queued: number;
}

export interface Activity {
  runs: ActiveRun[];
  clients: ActiveClient[];
  /** Tasks still claimed by a run that has died. */
  stranded: number;
}

export interface RunningTask {
  id: string;
  command: string;
  host: string;
  startAt: number;
}

interface Claims {
  runId: string;
  clientId: string | null;
  claimed: number;
  started: number;
}

/** The live runs, their clients, and what each has in hand. */
export async function readActivity(db: Queryable): Promise<Activity> {
  const live = await liveRuns(db);
  const runs = new Map<string, ActiveRun>();
  for (const { id, host, pid, scope, startAt, finished } of live) {
    runs.set(id, { id, host, pid, takesAll: scope === "all", startAt, finished, running: 0, queued: 0 });
  }
  const connected = await db.all<ActiveClient>(
    `SELECT id, host, server_id AS "runId", slots, cores, memory AS "memoryBytes", gpus, 0 AS running FROM client
     WHERE disconnected_at IS NULL AND server_id ${inList(db, "uuid")} ORDER BY host, id`,
    [list(db, [...runs.keys()])],
  );
  const clients = new Map(connected.map((client) => [client.id, client]));
  const claims = await db.all<Claims>(
    `SELECT server_id AS "runId", client_id AS "clientId", count(*) AS claimed, count(start_time) AS started
     FROM ${tasksIn(db, "claimed")} GROUP BY server_id, client_id`,
  );
  let stranded = 0;
  for (const { runId, clientId, claimed, started } of claims) {
    const run = runs.get(runId);
    const client = clients.get(clientId ?? "");
    if (client) client.running += started;
    if (run) {
      run.running += started;
      run.queued += claimed - started;
    } else {
      stranded += claimed;
    }
  }
  return { runs: [...runs.values()], clients: connected, stranded };
}

/** Of the tasks that these runs have running, those that started first. */
export async function longestRunning(db: Queryable, runs: ActiveRun[], limit: number): Promise<RunningTask[]> {
  const rows = await db.all<{ id: string; command: string; host: string; start_time: string }>(
    `SELECT id, substr(coalesce(command, args), 1, 500) AS command, client_host AS host, start_time
     FROM ${tasksIn(db, "claimed")} AND start_time IS NOT NULL AND server_id ${inList(db, "uuid")}
     ORDER BY start_time, seq LIMIT ?`,
    [
      list(
        db,
        runs.map(({ id }) => id),
      ),
      limit,
    ],
  );
  return rows.map(({ start_time, ...task }) => ({ ...task, startAt: fromSqlTime(start_time) }));
}
