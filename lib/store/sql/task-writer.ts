import type { TaskSpec } from "../../task/spec.ts";
import { toColumns } from "../columns.ts";
import type { Columns, Database, Transaction, TransactionOptions } from "../database.ts";
import { targetOf } from "../dependency-rule.ts";
import { GATE } from "../schema/conditions.ts";
import { toSqlTime } from "../sql-time.ts";
import type { Instance } from "../store.ts";
import { lock } from "./dialect.ts";
import { toSeconds } from "./lanes.ts";
import { linkDependencies, type Namespace } from "./link-dependencies.ts";
import { TagRecorder } from "./tag-summary.ts";
import { addToTotals, type TotalsChange } from "./totals.ts";

/** Where new tasks go. */
export interface Destination extends Namespace {
  /** The task or run through which they came, if they are not the job's own lines. */
  parentId?: string;
  /** For tasks that name none. */
  group?: number;
}

/** Neighbouring tasks mostly share one object, which is then encoded once. */
function jsonEncoder(): (value: object | undefined) => string | undefined {
  let last: object | undefined;
  let text: string | undefined;
  return (value) => {
    if (value !== last) [last, text] = [value, JSON.stringify(value)];
    return text;
  };
}

function gateOf({ held, dependencies, beginAt }: TaskSpec, now: number): number | undefined {
  if (held) return GATE.held;
  if (dependencies?.length) return GATE.dependency;
  return beginAt !== undefined && beginAt > now ? GATE.begin : undefined;
}

function specColumns(specs: TaskSpec[], { group }: Destination, now: number): Columns {
  const [tags, setup] = [jsonEncoder(), jsonEncoder()];
  const first = specs[0] as TaskSpec;
  const areAlike = specs.every((spec) => differsOnlyInArgs(spec, first));
  const rows = (areAlike ? specs.slice(0, 1) : specs).map((spec) => ({
    args: spec.args,
    line: spec.line,
    keys: spec.keys,
    template: spec.template,
    tag: tags(spec.tags),
    setup: setup(spec.setup),
    group: spec.group ?? group,
    priority: spec.priority,
    cores: spec.cores,
    memory: spec.memoryBytes && Math.ceil(spec.memoryBytes),
    gpus: spec.gpus,
    timeout: spec.timeoutMs && toSeconds(spec.timeoutMs),
    nodes: spec.nodes,
    estimate: spec.estimateMs && toSeconds(spec.estimateMs),
    held: spec.held,
    begin_time: spec.beginAt === undefined ? undefined : toSqlTime(spec.beginAt),
    name: spec.name,
    dependency: spec.dependencies?.map((one) => `${one.kind}:${targetOf(one)}`).join(",") || undefined,
    gate: gateOf(spec, now),
  }));
  const columns = toColumns(rows, { tag: "{}", group: 0, priority: 0, held: false, gate: GATE.open });
  return areAlike ? { ...columns, args: specs.map((spec) => spec.args) } : columns;
}

/** As the lines of a plain file do. */
function differsOnlyInArgs(spec: TaskSpec, other: TaskSpec): boolean {
  for (const key in spec)
    if (key !== "args" && spec[key as keyof TaskSpec] !== other[key as keyof TaskSpec]) return false;
  for (const key in other) if (!(key in spec)) return false;
  return true;
}

/** Adds one submitter's tasks. */
export class TaskWriter {
  private tags = new TagRecorder();
  private uncommitted = false;
  private written: TotalsChange | undefined;

  constructor(
    private readonly database: Database,
    private readonly submitter: Instance,
  ) {}

  /** The transaction in which to call `write`, for one job. */
  async transaction<T>(body: (tx: Transaction) => Promise<T>, options?: TransactionOptions): Promise<T> {
    const result = await this.database.transaction(async (tx) => {
      if (this.uncommitted) this.tags = new TagRecorder();
      this.uncommitted = true;
      this.written = undefined;
      const result = await body(tx);
      await addToTotals(tx, this.written ? [this.written] : []);
      return result;
    }, options);
    this.uncommitted = false;
    return result;
  }

  /** Returns each task's seq. */
  async write(tx: Transaction, destination: Destination, specs: TaskSpec[], ids: string[]): Promise<number[]> {
    const now = Date.now();
    const { source } = destination;
    const columns = specColumns(specs, destination, now);
    const linked = "name" in columns || "dependency" in columns;
    if (linked) await lock(tx, "exclusive");
    const seqs = await tx.insertTasks({
      ...columns,
      id: ids,
      source,
      parent_id: destination.parentId ?? null,
      submit_id: this.submitter.id,
      submit_host: this.submitter.host,
      submit_time: toSqlTime(now),
    });
    const { tasks = 0, first = seqs[0] } = this.written ?? {};
    this.written = { source, tasks: tasks + seqs.length, first, last: seqs.at(-1) };
    if ("tag" in columns) await this.tags.record(tx, specs, seqs);
    if (linked) await linkDependencies(tx, { specs, seqs, submitId: this.submitter.id }, destination);
    return seqs;
  }
}

export function newIds(specs: TaskSpec[]): string[] {
  return specs.map(() => Bun.randomUUIDv7());
}
