import { basename } from "node:path";
import { HsError } from "../../errors.ts";
import type { JobSettings } from "../../task/job.ts";
import type { Transaction } from "../database.ts";
import { storedRuns } from "../sql/runs.ts";
import { rebuildTotals } from "../sql/totals.ts";
import { laneOrder, SHARED_SOURCE, SKIPPED, UNSUCCESSFUL, WAITING } from "./conditions.ts";
import { version1 } from "./version-1.ts";

/** docs/database.md describes each column. None rewrites the rows of `task`, which may be many millions. */
function addedColumns(postgres: boolean): Record<string, string[]> {
  return {
    job: [
      ...[
        "number BIGINT",
        "name TEXT",
        "label TEXT",
        "folder TEXT",
        `begin_time ${postgres ? "TIMESTAMPTZ" : "DATETIME"}`,
      ],
      ...["settings TEXT NOT NULL DEFAULT '{}'", "revision INTEGER NOT NULL DEFAULT 0"],
      ...["replaced BOOLEAN NOT NULL DEFAULT FALSE", "stop TEXT"],
    ],
    task: [
      ...["keys TEXT", "removed BOOLEAN", "revision INTEGER", "stderr TEXT", "excused INTEGER", "failed_on TEXT"],
      ...["result TEXT", "nodes BIGINT", `estimate ${postgres ? "DOUBLE PRECISION" : "REAL"}`],
    ],
    client: ["resting BOOLEAN NOT NULL DEFAULT FALSE"],
  };
}

/** What format 1 had under the same name as one of the `additions`. */
const REPLACED = ["INDEX task_waiting", "INDEX task_unsuccessful", "TABLE tally"];
const DROPPED_FROM_JOB = ["first_seq", "last_seq"];

function additions(postgres: boolean): string[] {
  return [
    "CREATE TABLE job_number (last BIGINT NOT NULL)",
    "CREATE TABLE deleted_line (seq BIGINT PRIMARY KEY, source BIGINT NOT NULL, line TEXT NOT NULL, keys TEXT)",
    `CREATE TABLE tally (source BIGINT NOT NULL, shard INTEGER NOT NULL, tasks BIGINT NOT NULL, succeeded BIGINT NOT NULL,
      first_seq BIGINT, last_seq BIGINT, PRIMARY KEY (source, shard))`,
    `CREATE INDEX task_skipped ON task (source) WHERE ${SKIPPED}`,
    `CREATE INDEX task_waiting ON task (source, gate, "group", ${laneOrder()}${postgres ? ", (seq + 0) DESC" : ""}) WHERE ${WAITING}`,
    `CREATE INDEX task_unsuccessful ON task (source, retried, "group", exit_status, removed) WHERE ${UNSUCCESSFUL}`,
    "CREATE INDEX job_by_number ON job (number)",
    `UPDATE job SET number = 0, name = 'pool' WHERE id = ${SHARED_SOURCE}`,
  ];
}

/** What both migrations would make of an empty file, in a third of the time: SQLite reads its schema anew at each ALTER. */
export async function newSqliteFile(tx: Transaction, lastNumber: number): Promise<void> {
  const added = addedColumns(false);
  for (const original of version1("sqlite")) {
    if (REPLACED.some((name) => original.startsWith(`CREATE ${name} `))) continue;
    const statement = original.replace(/\b(TABLE|ON|INTO) source\b/, '$1 "job"');
    const columns = added[/^CREATE TABLE "?(\w+)/.exec(statement)?.[1] ?? ""]?.join(", ");
    const kept = statement.replace(DROPPED_FROM_JOB.map((column) => `${column} BIGINT`).join(", "), "");
    await tx.run(columns ? `${kept.slice(0, -1)}${kept === statement ? ", " : ""}${columns})` : statement);
  }
  for (const statement of additions(false)) await tx.run(statement);
  await tx.run("INSERT INTO job_number VALUES (?)", [lastNumber]);
  await tx.run("PRAGMA user_version = 2");
}

/** Sources become jobs. `lastNumber` is the highest job id that the site's front ends have given out. */
export async function version2(
  tx: Transaction,
  { label, lastNumber }: { label: string; lastNumber: number },
): Promise<void> {
  const postgres = tx.dialect === "postgres";
  if (postgres) await tx.run("LOCK TABLE run");
  const run = (await storedRuns(tx)).find(({ live }) => live);
  if (run) {
    throw new HsError(
      `Cannot upgrade ${label} while an older hs uses it (process ${run.pid} on ${run.host}): let that end, or stop it`,
    );
  }
  await tx.run("ALTER TABLE source RENAME TO job");
  for (const [table, columns] of Object.entries(addedColumns(postgres)))
    for (const column of columns) await tx.run(`ALTER TABLE ${table} ADD COLUMN ${column}`);
  for (const name of REPLACED) await tx.run(`DROP ${name}`);
  for (const statement of additions(postgres)) await tx.run(statement);
  await rebuildTotals(tx);
  // A command that was refused left a source with no task.
  await tx.run(`DELETE FROM job WHERE id <> ${SHARED_SOURCE} AND id NOT IN (SELECT source FROM tally)`);
  await describeJobs(tx, lastNumber);
  for (const column of DROPPED_FROM_JOB) await tx.run(`ALTER TABLE job DROP COLUMN ${column}`);
}

type Text = string | null;

/** Gives each job what its first task and its last line tell of it, and a number. */
async function describeJobs(tx: Transaction, lastNumber: number): Promise<void> {
  const jobs = await tx.all<{
    id: number;
    identity: Text;
    pooled: number;
    args: string;
    tag: string;
    time: string;
    size: number;
    template: Text;
  }>(
    `SELECT job.id, identity, pooled, first.args, first.tag, first.submit_time AS time, tally.tasks AS size,
       (SELECT template FROM task WHERE seq = coalesce(job.last_seq, tally.first_seq)) AS template
     FROM job JOIN tally ON tally.source = job.id JOIN task first ON first.seq = tally.first_seq
     WHERE job.id <> ${SHARED_SOURCE} ORDER BY job.id`,
  );
  // A job of sbatch or srun keeps the id that was printed for it, and that its files are named after.
  const printed = new Map<number, (typeof jobs)[number]>();
  let last = lastNumber;
  for (const job of jobs) {
    const { job: number, step = 0 } = /^(sbatch|srun) /.test(job.identity ?? "")
      ? (JSON.parse(job.tag) ?? {})
      : { job: 0, step: 0 };
    if (!Number.isSafeInteger(number) || number < 1 || step !== 0) continue;
    const isBatch = job.identity?.startsWith("sbatch");
    if (isBatch && lastNumber === 0) last = Math.max(last, number + job.size - 1);
    // A step inside a real Slurm job has that job's id, which is none of ours.
    if (isBatch || number <= lastNumber) printed.set(number, job);
    if (isBatch) last = Math.max(last, number);
  }
  const numbers = new Map(printed.entries().map(([number, job]) => [job.id, number]));
  const runOf = (identity: Text, template: Text): string => JSON.stringify([identity, template ?? "{}"]);
  const latest = new Map(jobs.filter((job) => !job.pooled).map((job) => [runOf(job.identity, job.template), job.id]));
  for (const { id, identity, pooled, args, time, size, template } of jobs) {
    const isFile = identity?.startsWith("/");
    const isReplaced = Boolean(isFile && !pooled && latest.get(runOf(identity, template)) !== id);
    const settings: JobSettings = {
      lacksKeys: true,
      numbers: numbers.has(id) ? size : undefined,
      defaults: template === null || template === "{}" ? undefined : { template },
      files: identity?.startsWith("sbatch ")
        ? (args.match(/\/[^\s']*\/lib\/job\/[\da-f]{16}(?=\/)/g) ?? [])
        : undefined,
    };
    const label = identity && basename(isFile ? identity : identity.replace(/#\w+$/, ""));
    await tx.run("UPDATE job SET number = ?, label = ?, begin_time = ?, settings = ?, replaced = ? WHERE id = ?", [
      numbers.get(id) ?? ++last,
      label,
      time,
      JSON.stringify(settings),
      isReplaced,
      id,
    ]);
  }
  await tx.run("INSERT INTO job_number VALUES (?)", [last]);
}
