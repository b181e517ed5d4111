import { ClosedPipeError } from "../output/target.ts";
import type { ServerListener } from "../server/options.ts";
import type { Ending, Rested } from "../server/scheduler/options.ts";
import { Server } from "../server/server.ts";
import type { Instance, RunLease } from "../store/store.ts";
import { fragileVariables } from "../system/raw-text.ts";
import { isSameFile } from "../system/same-file.ts";
import { type Job, POOL_NUMBER } from "../task/job.ts";
import { isFailure } from "../task/status.ts";
import type { Task, TaskResult } from "../task/task.ts";
import type { StopMode } from "../wire/messages.ts";
import { Clients } from "./clients.ts";
import { FailureList } from "./failure-list.ts";
import { Feed } from "./feed.ts";
import { forwardingFor } from "./forwarding.ts";
import type { JobContexts } from "./job-contexts.ts";
import type { Leftovers } from "./leftovers.ts";
import type { RunOptions, RunSummary, Verdict } from "./options.ts";
import type { Relay, RelayOptions } from "./relay.ts";
import { RunCounter, type RunCounts } from "./run-counter.ts";
import { countStopped, judgeJobs, listForm } from "./verdict.ts";
import { isContinued, VERBATIM } from "./work.ts";

interface Held {
  instance: Instance;
  lease: RunLease;
  rejoinable: boolean;
  contexts: JobContexts;
}

/** A run that has its lease: a server, its input, its clients and their output, started and stopped together. */
export class ActiveRun {
  private readonly counter = new RunCounter();
  private parts: { server: Server; clients: Clients } | undefined;
  private feed: Feed | undefined;
  private relay: Relay | undefined;
  private leftovers: Leftovers | undefined;
  private failures: FailureList | undefined;
  private stopping: StopMode | undefined;
  private failedGroup: number | undefined;
  private rested: Rested[] = [];
  private error: unknown;
  private outputClosed = false;
  /** The jobs that earlier runs left to it. */
  private taken: Job[] = [];
  private readonly startAt = Date.now();
  private readonly stopped = new AbortController();
  private readonly firstClient = Promise.withResolvers<void>();

  constructor(
    private readonly options: RunOptions,
    private readonly held: Held,
  ) {}

  async run(): Promise<RunSummary> {
    const { clientPlan, failures, log, outputReader } = this.options;
    const { lease } = this.held;
    try {
      this.failures = failures && new FailureList(failures.path ?? "/dev/stdout", log);
      let ending: Ending;
      try {
        const relayOptions = (outputReader ?? forwardingFor(clientPlan)) && this.relayOptions();
        if (relayOptions) this.relay = new (await import("./relay.ts")).Relay(relayOptions);
        ending = await this.serve();
      } finally {
        await this.relay?.close();
        await this.leftovers?.end().catch(this.fail);
      }
      const error = this.error ?? this.feed?.error;
      if (error) throw error;
      const cancelled = await lease.countCancelled();
      const verdict = await this.judge(cancelled);
      const unread = this.feed
        ? !this.feed.complete
        : this.taken.some((job) => !job.complete && job.number !== POOL_NUMBER);
      return {
        ...verdict,
        ending,
        cancelled,
        skipped: this.counter.skipped,
        rested: this.rested,
        left: { ...(await lease.backlog()), stopped: await countStopped(lease.jobs, this.held.instance.id) },
        unread,
        outputClosed: this.outputClosed,
      };
    } finally {
      this.failures?.close();
    }
  }

  /** The command has been accepted. No task is claimed until this has ended. */
  private async begin(server: Server): Promise<void> {
    const { work, clientPlan, failures, log, onJob } = this.options;
    const { lease } = this.held;
    const { jobs } = lease;
    if (jobs && (jobs.resumed || !jobs.own)) {
      const { prepareRestart } = await import("./restart.ts");
      const restart = { ...this.held, work, log, signal: this.stopped.signal };
      this.taken = await prepareRestart(lease, restart);
      if (!jobs.own) {
        const { LateJobs } = await import("./late-jobs.ts");
        jobs.takeThrough(new LateJobs(server, this.taken, { ...restart, isOver: () => !this.parts }));
      }
      const { Leftovers } = await import("./leftovers.ts");
      const { taken, relay, fail } = this;
      const { instance, contexts } = this.held;
      const leftovers = new Leftovers(jobs, { ...this.options, runId: instance.id, taken, contexts, relay, fail });
      await leftovers.begin();
      this.leftovers = leftovers;
    }
    const { stdoutPath, stderrPath } =
      "settings" in clientPlan ? clientPlan.settings : { stdoutPath: undefined, stderrPath: undefined };
    const holdsOutput = [stdoutPath, stderrPath].some(
      (path) => path && failures?.path && isSameFile(path, failures.path),
    );
    if (!holdsOutput) this.failures?.empty();
    if (jobs?.own) onJob?.(jobs.own, clientPlan.kind === "launched" ? this.firstClient.promise : Promise.resolve());
  }

  /** Nothing, unless this run prints its tasks' output. With no database, a reader prints by itself. */
  private relayOptions(): RelayOptions | undefined {
    const { clientPlan, outputReader, log } = this.options;
    if ((outputReader && !this.held.lease.jobs) || clientPlan.kind === "joining") return undefined;
    return {
      settings: { ...clientPlan.settings, ...outputReader?.printing },
      reader: outputReader,
      runId: this.held.instance.id,
      lease: this.held.lease,
      log,
      fail: this.fail,
    };
  }

  private async judge(cancelled: number): Promise<Verdict> {
    const { lease, contexts, instance } = this.held;
    const { succeeded, failed, statuses, succeededInPool } = this.counter;
    // Without a database only a dependency can cancel a task.
    if (!lease.jobs) return { succeeded, failed: failed + cancelled, statuses: [...statuses], causes: [], jobs: [] };
    const run = { id: instance.id, startAt: this.startAt, succeededInPool };
    return judgeJobs(lease.jobs, { taken: this.taken, run, contexts, failures: this.failures, log: this.options.log });
  }

  stop(mode: StopMode): void {
    this.stopping = mode;
    this.stopped.abort();
    this.parts?.server.stop(mode);
    this.parts?.clients.stop(mode);
    if (mode === "kill") this.feed?.abort();
    else this.feed?.windDown();
  }

  progress(): RunCounts {
    return this.counter.read(this.parts?.server);
  }

  /** Stops in good order, so that what has finished is stored, and then reports the first error. */
  private readonly fail = (error: unknown): void => {
    if (error instanceof ClosedPipeError) this.outputClosed = true;
    else this.error ??= error;
    this.stop("interrupt");
  };

  private outputWasClosed(): void {
    this.fail(new ClosedPipeError("the output"));
  }

  private async serve(): Promise<Ending> {
    const { clientPlan, log, onListening } = this.options;
    const ready = Promise.withResolvers<void>();
    const server = this.startServer(ready.promise);
    const clients = new Clients(clientPlan, {
      server,
      instance: this.held.instance,
      log,
      forwarded: (this.relay ?? this.options.outputReader) !== undefined,
      onListening,
      onOutputClosed: () => this.outputWasClosed(),
      fail: this.fail,
    });
    this.parts = { server, clients };
    // Nothing is stored or changed until the clients could be started, so that a refused command leaves no trace.
    const started = clients
      .start()
      .then(() => this.error ?? this.begin(server))
      .catch(this.fail)
      .then(() => {
        ready.resolve();
        this.startFeed(server);
      });
    if (this.stopping) this.stop(this.stopping);
    let force = true;
    try {
      const ending = await server.done;
      this.rested = server.scheduler.rested;
      force = this.stopping === "kill" || this.error !== undefined;
      return ending;
    } finally {
      await started;
      if (force) this.feed?.abort();
      else this.feed?.windDown();
      await Promise.all([this.feed?.done, clients.close({ force })]);
      this.parts = undefined;
    }
  }

  private startServer(ready: Promise<void>): Server {
    const { work, clientPlan, log, attempts, eager, halt, evictMs, bundleSize, queueSize } = this.options;
    const { instance, lease, rejoinable, contexts } = this.held;
    const maxRunning = work.kind === "resume" ? work.maxRunning : this.options.maxRunning;
    const forever = work.kind === "forever";
    const autoscaled = clientPlan.kind === "launched" && clientPlan.plan.autoscale !== undefined;
    const claimAhead = bundleSize * queueSize;
    return new Server({
      instance,
      lease,
      log: log.named("server"),
      scheduler: { attempts, eager, halt, maxRunning, evictMs, forever, autoscaled, claimAhead },
      listener: this.listener(),
      bundleSize,
      confirm: this.options.confirm,
      pollMs: this.options.pollMs,
      forward: this.options.outputReader ? { lines: false, label: false } : forwardingFor(clientPlan),
      ready,
      // Through ssh no other variable travels either.
      inherited:
        clientPlan.kind === "launched" && clientPlan.plan.placement.kind !== "ssh" ? fragileVariables() : undefined,
      variables: lease.jobs && { ...this.options.variables, TASK_DATABASE: lease.jobs.database.label },
      complete: (tasks) => lease.jobs && contexts.complete(tasks, lease.jobs.known),
      recovery: isContinued(work) ? { awaitClients: rejoinable } : undefined,
    });
  }

  private listener(): ServerListener {
    const { log, outputReader } = this.options;
    return {
      finished: (task, result, final) => this.finished(task, result, final),
      abandoned: (task) => (outputReader ? outputReader.abandon(task) : this.relay?.discard(task)),
      output: (output, task) =>
        outputReader ? outputReader.write(task, output.stream, output.bytes) : this.relay?.write(output, task),
      storing: (request) => this.relay?.beforeStoring(request),
      clientJoined: (hello) => {
        this.parts?.clients.joined(hello);
        this.firstClient.resolve();
      },
      clientLeft: (hello, orderly) => this.parts?.clients.left(hello, orderly),
      // A launched client writes to this run's own output; one that joined has its own.
      clientOutputClosed: () => this.options.clientPlan.kind === "launched" && this.outputWasClosed(),
      stopRequested: (mode) => {
        if (this.stopping === mode || this.stopping === "kill") return;
        log.warning(
          `Asked by hs stop: ${mode === "drain" ? "letting running tasks finish, and starting no more" : "stopping tasks"}`,
        );
        this.stop(mode);
      },
      synced: () => this.synced(),
    };
  }

  private startFeed(server: Server): void {
    const { work, store, inputBundle } = this.options;
    const ended = (): void => {
      this.counter.totalKnown = work.kind !== "forever";
      server.expect({ tasks: false });
    };
    if (work.kind !== "input" || this.error || this.held.lease.jobs?.resumed) {
      ended();
      return;
    }
    this.feed = new Feed({
      server,
      source: work.source,
      template: work.job?.settings.defaults?.template ?? VERBATIM,
      durable: store.durable,
      bundle: inputBundle,
      unfinished: () => this.counter.unfinished,
      inserted: (seqs) => {
        this.counter.total += seqs.length;
        this.relay?.expect(seqs);
      },
    });
    if (this.stopping) this.feed.windDown();
    void this.feed.done.then(ended);
  }

  private synced(): void {
    const { relay } = this;
    if (relay?.awaited !== undefined) this.parts?.server.lease.run((lease) => relay.passOver(lease)).catch(this.fail);
    this.feed?.nudge();
    if (this.options.work.kind === "forever" && this.parts?.server.scheduler.atRest) this.leftovers?.printMeanwhile();
    if (this.parts?.server.scheduler.halted) this.feed?.windDown();
    this.parts?.clients.synced();
    const unclaimed = this.parts?.server.scheduler.unclaimed;
    if (!unclaimed || unclaimed.failedGroup === this.failedGroup) return;
    this.failedGroup = unclaimed.failedGroup;
    if (this.failedGroup !== undefined) this.options.onFailedGroup?.(this.failedGroup);
  }

  private listFailure(task: Task): void {
    const { work } = this.options;
    const { lease, contexts } = this.held;
    const job = lease.jobs?.known.get(task.job as number);
    if (job && !contexts.reaches(job)) return;
    const form = job ? listForm(job, task.template) : { ...work.job?.settings, template: task.template ?? VERBATIM };
    this.failures?.add(task, form);
  }

  private finished(task: Task, result: TaskResult, final: boolean): void {
    if (final) this.counter.ended(task, result);
    try {
      if (final && isFailure(result.exitStatus)) this.listFailure(task);
      this.options.onFinished?.(task, result, final);
    } catch (error) {
      this.fail(error);
    }
  }
}
