import type { Task, TaskResult, TaskStart } from "../../task/task.ts";
import { type PartialRow, toColumns } from "../columns.ts";
import type { Transaction } from "../database.ts";
import { UNSCHEDULE } from "../schema/conditions.ts";
import { toSqlTime } from "../sql-time.ts";
import type { ClientRecord, Instance, SyncOutcome, SyncRequest } from "../store.ts";
import { claimLane } from "./claim.ts";
import { hasPendingDependencies, reviewDependencies } from "./dependencies.ts";
import { inList, list, lock } from "./dialect.ts";
import { toSeconds } from "./lanes.ts";
import { readOpenGroups } from "./open-groups.ts";
import { addNextAttempts } from "./retries.ts";
import { jobsInScope, type RunScope } from "./scope.ts";
import { addToTotals, type TotalsChange } from "./totals.ts";
import { listUnclaimed } from "./unclaimed.ts";

type Finished = SyncRequest["finished"][number];

export async function applySync(tx: Transaction, scope: RunScope, request: SyncRequest): Promise<SyncOutcome> {
  const { run } = scope;
  const results = new Map<number, Finished>();
  for (const entry of request.finished) results.getOrInsert(entry.task.seq, entry);
  const finished = [...results.values()];
  // A result repeats its start.
  const started = request.started.filter(({ task }) => !results.has(task.seq));
  const awaited = started.length + finished.length > 0 && (await lockDependencies(tx));

  if (request.clients.length > 0) await recordClients(tx, run, request.clients);
  if (started.length > 0) await recordStarts(tx, run, started);
  const { rejected, totals } = await recordResults(tx, scope, finished);
  const origins = awaited ? [...started, ...finished].map(({ task }) => task.origin ?? task.seq) : [];
  const met = awaited && (await reviewDependencies(tx, origins));
  if (request.released.length > 0) await release(tx, run, request.released);
  if (request.released.length > 0 || met) scope.lastClaims.reset();

  const outcome: SyncOutcome = { rejected, claimed: await claim(tx, scope, request.claims) };
  if (request.listUnclaimed || totals.some(({ tasks }) => tasks) || met)
    outcome.unclaimed = await listUnclaimed(tx, scope, request.fits);
  await addToTotals(tx, totals);
  return outcome;
}

/** Returns whether any dependency is pending. */
async function lockDependencies(tx: Transaction): Promise<boolean> {
  await lock(tx, "shared");
  const pending = await hasPendingDependencies(tx);
  if (pending) await lock(tx, "settling");
  return pending;
}

async function recordClients(tx: Transaction, run: Instance, records: ClientRecord[]): Promise<void> {
  // Postgres refuses to update one row twice in a statement.
  const clients = [...new Map(records.map((client) => [client.id, client])).values()];
  const now = toSqlTime(Date.now());
  const columns = {
    host: clients.map((client) => client.host),
    server_id: run.id,
    server_host: run.host,
    disconnected_at: clients.map((client) => (client.state === "connected" ? null : now)),
    evicted: clients.map((client) => client.state === "evicted"),
    resting: clients.map((client) => client.resting ?? false),
    slots: clients.map((client) => client.slots),
    cores: clients.map((client) => client.cores),
    memory: clients.map((client) => Math.round(client.memoryBytes)),
    gpus: clients.map((client) => client.gpus),
  };
  const assignments = Object.keys(columns).map((name) => `${name} = excluded.${name}`);
  await tx.insertRows(
    "client",
    { ...columns, id: clients.map((client) => client.id), connected_at: now },
    `ON CONFLICT (id) DO UPDATE SET ${assignments}`,
  );
}

/** What a start tells, and with a `result` all that. A task that the scheduler has failed has no client. */
function rowOf(
  task: Task,
  client: Instance | undefined,
  start: TaskStart,
  result?: TaskResult,
  retry = false,
): PartialRow {
  return {
    client_id: client?.id ?? null,
    client_host: client?.host ?? null,
    command: client ? (start.command ?? task.args) : null,
    start_time: client ? toSqlTime(start.startAt) : null,
    // The two times come from different hosts' clocks.
    waited: client ? toSeconds(Math.max(0, start.startAt - task.submitAt)) : null,
    outpath: start.outpath ?? null,
    errpath: start.errpath ?? null,
    csvpath: start.csvpath ?? null,
    exit_status: result?.exitStatus,
    completion_time: result && toSqlTime(client ? result.startAt + result.durationMs : Date.now()),
    duration: result && (client ? toSeconds(result.durationMs) : null),
    reason: result?.reason,
    stderr: result?.stderr,
    result: result?.values && JSON.stringify(result.values),
    cpu_time: result?.cpuMs && toSeconds(result.cpuMs),
    cores_max: result?.coresMax,
    memory_max: result?.memoryMaxBytes,
    retried: retry || undefined,
    next_id: retry ? Bun.randomUUIDv7() : undefined,
  };
}

const seqOf = ({ task }: { task: Task }): number => task.seq;

async function recordStarts(tx: Transaction, run: Instance, started: SyncRequest["started"]): Promise<void> {
  await tx.updateTasks(
    started.map(seqOf),
    toColumns(started.map(({ task, client, start }) => rowOf(task, client, start))),
    run.id,
  );
}

async function recordResults(
  tx: Transaction,
  { run, known }: RunScope,
  finished: Finished[],
): Promise<{ rejected: string[]; totals: TotalsChange[] }> {
  if (finished.length === 0) return { rejected: [], totals: [] };
  const rows = finished.map(({ task, client, result, retry }) => rowOf(task, client, result, result, retry));
  const missed = new Set(await tx.updateTasks(finished.map(seqOf), toColumns(rows, { retried: false }), run.id));
  const rejected: string[] = [];
  const retried: Finished[] = [];
  const successes = new Map<number, number>();
  for (const entry of finished) {
    const { task } = entry;
    if (missed.has(task.seq)) rejected.push(task.id);
    else if (entry.retry) retried.push(entry);
    else if (entry.result.exitStatus === 0)
      successes.set(task.job as number, (successes.get(task.job as number) ?? 0) + 1);
  }
  const totals = await addNextAttempts(
    tx,
    retried.map(seqOf),
    new Map(retried.map(({ task, next }) => [task.id, next])),
  );
  for (const [number, succeeded] of successes) totals.push({ source: known.get(number)?.id as number, succeeded });
  return { rejected, totals };
}

async function release(tx: Transaction, run: Instance, released: SyncRequest["released"]): Promise<void> {
  for (const [lost, entries] of Map.groupBy(released, (entry) => Number(entry.lost))) {
    await tx.run(
      `UPDATE task SET ${UNSCHEDULE}, losses = losses + ?
       WHERE seq ${inList(tx)} AND server_id = ? AND exit_status IS NULL`,
      [lost, list(tx, entries.map(seqOf)), run.id],
    );
  }
}

async function claim(tx: Transaction, scope: RunScope, claims: SyncRequest["claims"]): Promise<Task[][]> {
  // Since the lanes were listed, another run may have taken a source, or a lower group may have gained a task.
  const inDoubt = claims.some(({ lane }) => lane.group > 0 || !scope.own);
  const groups = inDoubt
    ? await readOpenGroups(tx, await jobsInScope(tx, scope, ["waiting"]), scope.sealed)
    : undefined;
  const claimed: Task[][] = [];
  for (const { lane, limit } of claims) {
    const open = groups?.some((lowest) => lowest.source === lane.source && lowest.openGroup === lane.group) ?? true;
    claimed.push(open && limit > 0 ? await claimLane(tx, scope, lane, limit) : []);
  }
  return claimed;
}
