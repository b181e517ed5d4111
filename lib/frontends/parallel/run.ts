import { givenJob } from "../../cli/running/job-flags.ts";
import { summaryLines } from "../../cli/running/summary.ts";
import { supervise } from "../../cli/running/supervise.ts";
import type { RunSummary } from "../../cluster/options.ts";
import { waitingIn } from "../../cluster/run-counter.ts";
import type { Config } from "../../config/config.ts";
import type { Logger } from "../../logger.ts";
import { ClosedPipeError } from "../../output/target.ts";
import { toBytes } from "../../system/raw-text.ts";
import { ranOutOfTime } from "../../task/exceeded.ts";
import type { NewJob } from "../../task/job.ts";
import type { TaskSetup, TaskSpec } from "../../task/spec.ts";
import { shellStatus } from "../../task/status.ts";
import type { Task, TaskResult } from "../../task/task.ts";
import { writeToStderr } from "../../ui/log/stderr.ts";
import { EndedJobs } from "./halt.ts";
import type { Job } from "./job.ts";
import { notesOf, recordsOf } from "./later-runs.ts";
import type { Options } from "./options.ts";
import { Pace } from "./pace.ts";
import type { Placement } from "./placement.ts";
import { Recorder, seqOf } from "./recorder.ts";
import { roomFor } from "./room.ts";
import { argsFor, commonSetup, makeFolder, slotVariables } from "./task-setup.ts";
import type { Work } from "./work.ts";

/** For anything that goes wrong other than a job. */
export const ERROR_EXIT = 255;
/** Jobs that are large wait for a slot only up to about this size in all. */
const WAITING_BYTES = 16 * 1024 * 1024;
const LARGE_COMMAND_BYTES = 128 * 1024;
const ENDLESS_RETRIES = 1_000_000_000;

export interface RunContext {
  options: Options;
  work: Work;
  placement: Placement;
  /** Ends the reading of the input. */
  reading: AbortController;
  /** What a recorded job keeps in the site. */
  files: string[];
  config: Config;
  log: Logger;
}

/** Hands the jobs of one command line to the engine as tasks, and follows them to their end. */
export class ParallelRun {
  private readonly endedJobs: EndedJobs;
  private readonly interruption = new AbortController();
  private readonly setup: TaskSetup;
  /** A job is handed over only when a slot is free for it, so that is when it starts. */
  private readonly isInStep: boolean;
  private readonly pace: Pace | undefined;
  private readonly recorder: Recorder;
  private error: unknown;

  constructor(private readonly context: RunContext) {
    const { options, work, placement, reading, log } = context;
    const { halt, delay = 0 } = options;
    this.endedJobs = new EndedJobs(halt);
    this.setup = commonSetup(context);
    const announces = options.verbose || (options.v && options.ungroup);
    const awaitRoom = roomFor(options, { signal: reading.signal, log });
    this.isInStep = Boolean(awaitRoom || work.usesSlot || placement.slotsMayChange || delay || announces);
    const isLarge = options.X || options.m || options.xargs;
    const jobBytes = options.pipe ? Math.max(options.block ?? 0, 1024 * 1024) : isLarge ? LARGE_COMMAND_BYTES : 0;
    if (this.isInStep || jobBytes > 0) {
      const waiting = this.isInStep ? 0 : Math.ceil(WAITING_BYTES / jobBytes);
      this.pace = new Pace(() => placement.slots() + waiting, delay, reading.signal, awaitRoom);
    }
    this.recorder = new Recorder(options, { host: placement.host, fail: this.fail });
  }

  /** Resolves with the exit code. */
  async run(): Promise<number> {
    const { options, work, placement, config, log } = this.context;
    let batches = work.jobs;
    const { halt } = options;
    if (halt?.isPercent) {
      batches = await Array.fromAsync(work.jobs);
      this.endedJobs.total = batches.reduce((sum, { length }) => sum + length, 0);
    }
    const source = { read: (signal: AbortSignal) => this.read(batches, signal) };
    const retries = options.retries === 0 ? ENDLESS_RETRIES : (options.retries ?? 1) - 1;
    const summary = await supervise(
      { config, log: withoutFailures(log) },
      {
        work: { kind: "input", source, restart: false, job: this.describe(retries) },
        clientPlan: placement.clientPlan,
        database: options.db ? "open" : "none",
        retries,
        eager: true,
        halt: halt
          ? { failures: this.endedJobs.limit, mode: halt.now ? "interrupt" : "drain", counts: halt.counts }
          : undefined,
        inputBundle: { size: 1, waitMs: 0 },
        progress: options.progress ?? false,
        signal: this.interruption.signal,
        drainsOnHangup: true,
        // Under -u, jobs write to a terminal themselves.
        outputReader: options.ungroup && !options.v && !work.results ? undefined : this.recorder,
        onFinished: (task, result, final) => this.finished(task, result, final),
      },
    ).finally(() => {
      if (options.roundRobin) for (const { input } of this.recorder.belongings.values()) input?.release?.();
      return this.recorder.close();
    });
    return this.judge(summary);
  }

  private judge(summary: RunSummary & { interrupted: boolean }): number {
    const { endedJobs, error } = this;
    if (error instanceof ClosedPipeError || summary.outputClosed)
      return summary.interrupted ? ERROR_EXIT : endedJobs.exitCode;
    if (error) throw error;
    const isCutShort = summary.unread || waitingIn(summary.left) > 0 || summary.cancelled > 0;
    const isWrong = summary.interrupted || (isCutShort && !endedJobs.isHalted);
    if (isWrong || this.context.options.db)
      for (const line of summaryLines(summary, this.context.options.halt?.counts)) this.context.log.warning(line);
    return isWrong ? ERROR_EXIT : endedJobs.exitCode;
  }

  private readonly fail = (error: unknown): void => {
    this.error ??= error;
    this.interruption.abort();
  };

  private describe(maxRetries: number): NewJob {
    const { options, work, placement, config, files } = this.context;
    const outputMode = options.ungroup ? "raw" : options.lineBuffer ? "line" : "group";
    const label = options.tag || options.tagstring !== undefined;
    const flags = { numTasks: placement.slotsAHost ?? 0, outputMode, keepOrder: options.keepOrder, label } as const;
    const haltRule = options.halt ? { now: options.halt.now, counts: options.halt.counts } : undefined;
    const job = givenJob(
      { flags: { ...flags, maxRetries, halt: haltRule && this.endedJobs.limit, haltRule }, config },
      { defaults: {}, restart: false, hasFolder: true },
    );
    const records = recordsOf(options, work);
    return { ...job, label: "hs parallel", settings: { ...job.settings, format: { verbatim: true }, files, records } };
  }

  private async *read(batches: Work["jobs"], signal: AbortSignal): AsyncIterable<TaskSpec[]> {
    const { reading } = this.context;
    if (signal.aborted) return;
    signal.addEventListener("abort", () => reading.abort());
    try {
      for await (const jobs of batches) {
        if (reading.signal.aborted) return;
        if (!this.pace) {
          if (jobs.length > 0) yield this.handOver(jobs);
          await new Promise(setImmediate);
          continue;
        }
        for (const job of jobs) {
          const slot = await this.pace.take();
          if (reading.signal.aborted) return;
          yield this.handOver([job], slot);
        }
      }
    } catch (error) {
      if (!reading.signal.aborted) throw error;
    }
  }

  private handOver(jobs: Job[], slot?: number): TaskSpec[] {
    const specs = jobs.map((job) => this.specOf(job, slot));
    this.recorder.expect(jobs.map(({ seq }) => seq));
    return specs;
  }

  private specOf(job: Job, slot: number | undefined): TaskSpec {
    const { options, work, placement } = this.context;
    const slots = work.usesSlot ? placement.slots() : undefined;
    const facts = { values: job.values, seq: job.seq, slot: slot ?? 1, slots, total: work.total };
    const command = job.command ?? work.command(facts);
    const args = argsFor(command, this.setup);
    const cwd = work.workdir && makeFolder(work.workdir(facts));
    const input = job.openInput?.();
    const keeper = work.results?.keeper(job, facts);
    if (input || keeper || slot) this.recorder.belongings.set(job.seq, { input, keeper, slot });
    if (options.verbose) writeToStderr(`${command}\n`);
    if (options.v && options.ungroup) this.recorder.write(undefined, "stdout", toBytes(`${command}\n`));
    const env = {
      ...this.setup.env,
      ...input?.env,
      ...slotVariables(options, this.isInStep ? slot : undefined),
      PARALLEL_SEQ: String(job.seq),
    };
    const notes = keeper && options.db ? notesOf(job, facts) : undefined;
    const setup = { ...this.setup, env, cwd, label: work.tagOf(facts), notes };
    return { args, template: input?.template, timeoutMs: options.timeout || undefined, setup };
  }

  private finished(task: Task, result: TaskResult, final: boolean): void {
    const { options, reading, log } = this.context;
    if (ranOutOfTime(result)) log.warning(`Stopped at its --timeout: ${task.args}`);
    if (!final) {
      this.recorder.abandon(task);
      return;
    }
    const { input, slot } = this.recorder.belongings.get(seqOf(task)) ?? {};
    this.recorder.finish(task, result);
    // `hs retry` needs the block of a recorded job that failed.
    if (result.exitStatus === 0 || !options.db) input?.release?.();
    const verb = this.endedJobs.add(ranOutOfTime(result) ? ERROR_EXIT : shellStatus(result.exitStatus));
    if (verb) {
      log.warning(`Halting, since this job ${verb}: ${task.args}`);
      reading.abort();
      if (options.halt?.now) this.interruption.abort();
    }
    if (slot) this.pace?.free(slot);
  }
}

/** GNU parallel says nothing of a job that fails. A client asks before it logs one, and logs other warnings unasked. */
function withoutFailures(log: Logger): Logger {
  if (log.enabled("info")) return log;
  return {
    ...log,
    enabled: (level) => level !== "warning" && log.enabled(level),
    named: (name) => withoutFailures(log.named(name)),
  };
}
