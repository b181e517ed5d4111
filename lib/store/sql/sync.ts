import type { Task, TaskStart } from "../../task/task.ts";
import { addColumns } from "../columns.ts";
import type { SqlValue, Transaction } from "../database.ts";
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

type Start = { task: Task; client?: Instance };

function startFields<T extends Start>(startOf: (entry: T) => TaskStart): Record<string, (entry: T) => SqlValue> {
  return {
    client_id: ({ client }) => client?.id ?? null,
    client_host: ({ client }) => client?.host ?? null,
    command: (entry) => (entry.client ? (startOf(entry).command ?? entry.task.args) : null),
    start_time: (entry) => (entry.client ? toSqlTime(startOf(entry).startAt) : null),
    // The two times come from different hosts' clocks.
    waited: (entry) => (entry.client ? toSeconds(Math.max(0, startOf(entry).startAt - entry.task.submitAt)) : null),
    outpath: (entry) => startOf(entry).outpath ?? null,
    errpath: (entry) => startOf(entry).errpath ?? null,
    csvpath: (entry) => startOf(entry).csvpath ?? null,
  };
}

const START_FIELDS = startFields<SyncRequest["started"][number]>((entry) => entry.start);
const RESULT_FIELDS: Record<string, (entry: Finished) => SqlValue | undefined> = {
  ...startFields<Finished>((entry) => entry.result),
  exit_status: ({ result }) => result.exitStatus,
  completion_time: ({ result, client }) => toSqlTime(client ? result.startAt + result.durationMs : Date.now()),
  duration: ({ result, client }) => (client ? toSeconds(result.durationMs) : null),
  reason: ({ result }) => result.reason,
  stderr: ({ result }) => result.stderr,
  result: ({ result }) => result.values && JSON.stringify(result.values),
  cpu_time: ({ result }) => result.cpuMs && toSeconds(result.cpuMs),
  cores_max: ({ result }) => result.coresMax,
  memory_max: ({ result }) => result.memoryMaxBytes,
  retried: ({ retry }) => retry || undefined,
  next_id: ({ retry }) => (retry ? Bun.randomUUIDv7() : undefined),
};

const seqOf = ({ task }: { task: Task }): number => task.seq;

async function recordStarts(tx: Transaction, run: Instance, started: SyncRequest["started"]): Promise<void> {
  await tx.updateTasks(started.map(seqOf), addColumns({}, started, START_FIELDS), run.id);
}

async function recordResults(
  tx: Transaction,
  { run, known }: RunScope,
  finished: Finished[],
): Promise<{ rejected: string[]; totals: TotalsChange[] }> {
  if (finished.length === 0) return { rejected: [], totals: [] };
  const columns = addColumns({}, finished, RESULT_FIELDS, { retried: false });
  const missed = new Set(await tx.updateTasks(finished.map(seqOf), columns, run.id));
  const stored = missed.size > 0 ? finished.filter(({ task }) => !missed.has(task.seq)) : finished;
  const retried = stored.filter(({ retry }) => retry);
  const totals = await addNextAttempts(
    tx,
    retried.map(seqOf),
    new Map(retried.map(({ task, next }) => [task.id, next])),
  );
  const successes = Map.groupBy(
    stored.filter(({ result }) => result.exitStatus === 0),
    ({ task }) => task.job as number,
  );
  for (const [number, { length }] of successes)
    totals.push({ source: known.get(number)?.id as number, succeeded: length });
  const rejected = missed.size > 0 ? finished.filter(({ task }) => missed.has(task.seq)) : [];
  return { rejected: rejected.map(({ task }) => task.id), totals };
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
