import { dirname } from "node:path";
import type { HsError } from "../errors.ts";
import type { Logger } from "../logger.ts";
import type { Room, Written } from "../output/piece.ts";
import { createOutputSink, type OutputSink } from "../output/sink.ts";
import { openTargets } from "../output/targets.ts";
import { latestAttempts } from "../store/sql/attempts.ts";
import type { RunLease, SyncRequest } from "../store/store.ts";
import type { Job } from "../task/job.ts";
import type { Task } from "../task/task.ts";
import type { Output } from "../wire/messages.ts";
import { awaitsItsTurn, KeptOutput, replay } from "./kept-output.ts";
import type { ClientPlan, OutputReader } from "./options.ts";

const KEYS_AT_A_TIME = 1000;

/** A retry keeps the place of its first attempt. */
const orderKey = (task: Task): number => task.origin ?? task.seq;

export interface RelayOptions {
  settings: Extract<ClientPlan, { settings: unknown }>["settings"];
  runId: string;
  lease: RunLease;
  log: Logger;
  fail(error: HsError): void;
  /** Stands between the clients and the relay, and writes what is to be printed. */
  reader?: OutputReader;
}

/** Writes the output that clients forward, and lets no result be stored before its output is written or kept. */
export class Relay {
  private readonly sink: OutputSink;
  private readonly kept: KeptOutput | undefined;
  private cancelled = 0;

  constructor(private readonly options: RelayOptions) {
    const { reader, lease, runId } = options;
    const { keepOrder, outputMode, stdoutPath, stderrPath, appendOutput, taskFolder } = options.settings;
    const targets = openTargets({ stdoutPath, stderrPath, append: appendOutput, fail: options.fail });
    this.kept = keepOrder && lease.jobs ? new KeptOutput(dirname(taskFolder), runId, lease.jobs) : undefined;
    const mode = outputMode === "group" ? "group" : "line";
    this.sink = createOutputSink({
      mode,
      ordered: keepOrder,
      targets,
      keeper: this.kept,
      printsAll: reader !== undefined,
    });
    reader?.printTo({ sink: this.sink, keyOf: orderKey });
  }

  get keepsOrder(): boolean {
    return this.options.settings.keepOrder;
  }

  expect(keys: readonly number[]): void {
    this.sink.expect(keys);
  }

  write({ id, stream, bytes }: Output, task: Task | undefined): Room {
    return this.sink.write(id, stream, bytes, task && orderKey(task));
  }

  discard(task: Task): void {
    this.sink.discard(task.id);
  }

  /** Lines up the unfinished tasks of `jobs`, and between them the output that earlier runs have kept. */
  async resume(jobs: Job[]): Promise<void> {
    const { sink, kept } = this;
    if (!kept) return;
    const leftovers = (await kept.leftovers(jobs)).map((leftover) => ({ ...leftover, attempts: leftover.take() }));
    const ended = [...new Set(leftovers.flatMap(({ attempts }) => attempts.map(({ key }) => key)))].sort(
      (a, b) => a - b,
    );
    const final = new Set(ended);
    let next = 0;
    for await (const keys of this.options.lease.unfinishedOrigins()) {
      for (const key of keys) {
        while ((ended[next] ?? Infinity) < key) sink.expect([ended[next++] as number]);
        final.delete(key);
        sink.expect([key]);
      }
    }
    sink.expect(ended.slice(next));
    const written = leftovers.map(({ job, attempts }) => replay(job, attempts, sink));
    const isSafe = (await Promise.all(written)).every(Boolean) && (await this.flushKept());
    if (isSafe) for (const { remove } of leftovers) remove();
    for (const key of final) sink.finish("", key, { final: true });
  }

  /** Takes out of `request`, and makes wait again, the tasks whose output could be neither written nor kept. */
  beforeStoring(request: SyncRequest): Promise<void> | undefined {
    // In order, so that none is kept only to be printed a moment later.
    const finished = request.finished.toSorted((a, b) => orderKey(a.task) - orderKey(b.task));
    const { reader } = this.options;
    if (reader) for (const { task, result, retry } of finished) reader.end(task, result, !retry);
    const written = finished.map(({ task, retry }) =>
      this.sink.finish(task.id, orderKey(task), { final: !retry, job: task.job }),
    );
    const flushed = this.flushKept();
    if (flushed === true && written.every((one) => one === true)) return undefined;
    return Promise.all([flushed, ...written]).then(([isKept, ...outcomes]) => {
      const lost = new Set(finished.filter((_, i) => !isKept || !outcomes[i]));
      request.finished = request.finished.filter((one) => !lost.has(one));
      for (const { task } of lost) request.released.push({ task, lost: false });
    });
  }

  /** The key of the task that others' output waits for. */
  get awaited(): number | undefined {
    return this.sink.awaited(1)[0];
  }

  /** Gives up the turns of tasks that have ended without this run: cancelled, deleted or run by another. */
  async passOver(lease: RunLease): Promise<void> {
    for (let keys = this.sink.awaited(1); keys.length > 0; keys = this.sink.awaited(KEYS_AT_A_TIME)) {
      const ended = await this.endedAmong(keys, lease);
      for (const key of ended) this.sink.finish("", key, { final: true });
      if (ended[0] !== keys[0]) return;
    }
  }

  async close(): Promise<void> {
    const { kept, options } = this;
    for (let before: number | undefined = -1; before !== undefined; ) {
      await this.sink.idle();
      if (this.awaited === before) break;
      before = this.awaited;
      // With the database gone, what waits stays kept.
      await this.passOver(options.lease).catch(() => {});
    }
    await this.sink.close();
    for (const number of kept?.holding ?? []) {
      const job = options.lease.jobs?.known.get(number) ?? options.lease.jobs?.own;
      options.log.warning(awaitsItsTurn(job));
    }
    kept?.close();
  }

  private async endedAmong(keys: number[], lease: RunLease): Promise<number[]> {
    if (lease.jobs) {
      const latest = await latestAttempts(lease.jobs.database, keys);
      return keys.filter((key) => !["waiting", "started"].includes(latest.get(key)?.progress ?? ""));
    }
    // In memory only a dependency can cancel a task, and listing all tasks is worth it only then.
    const cancelled = await lease.countCancelled();
    if (cancelled === this.cancelled) return [];
    this.cancelled = cancelled;
    const unfinished = new Set((await Array.fromAsync(lease.unfinishedOrigins())).flat());
    return this.sink.awaited(Infinity).filter((key) => !unfinished.has(key));
  }

  private flushKept(): Written {
    const failed = (error: HsError): boolean => {
      this.options.fail(error);
      return false;
    };
    return this.kept?.flush()?.then(() => true, failed) ?? true;
  }
}
