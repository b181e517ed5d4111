// client/ runs the tasks that a server sends, and reports their results.
import type { Logger } from "../logger.ts";
import { ClosedPipeError } from "../output/target.ts";
import { longTimeout } from "../system/long-timeout.ts";
import { signalMarked } from "../system/signal-marked.ts";
import type { Task } from "../task/task.ts";
import { countOf } from "../units/count.ts";
import type { ClientChannel } from "../wire/channel.ts";
import type { Hello, ServerMessage, StopMode, Welcome } from "../wire/messages.ts";
import { ESCALATION } from "./attempt/step-runner.ts";
import { TEAM_VARIABLE } from "./attempt/task-share.ts";
import { cgroupLimits } from "./cgroup.ts";
import { Executor } from "./executor.ts";
import { Lifetime } from "./lifetime.ts";
import { Link } from "./link.ts";
import { findOffer, type Offer } from "./offer.ts";
import { Prefetch } from "./prefetch.ts";
import { slotsWithinProcessLimit } from "./process-limits.ts";
import { Reporter } from "./reporter.ts";
import type { ClientSettings } from "./settings.ts";
import { type Destination, localDestination } from "./streams/destination.ts";
import { Forwarder } from "./streams/forwarder.ts";
import { TaskContext } from "./task-context.ts";

export interface ClientOptions {
  /** Called at the start and after each loss of the server. The first failure ends the client. */
  connect(signal: AbortSignal): Promise<ClientChannel>;
  /** A UUID, new for each client. */
  id: string;
  host: string;
  launchId?: string;
  log: Logger;
  settings: ClientSettings;
}

/** Why a client left: it was told to, had nothing to do, ran out of time, or nothing reads its output any more. */
export type ClientEnd = "stopped" | "idle" | "lifetime" | "closed-output";

export interface RunningClient {
  /** Settles once no process of a task is left. Rejects if the client lost its server or could not go on. */
  done: Promise<ClientEnd>;
  /** May be called again with a harsher mode. */
  stop(mode: StopMode): void;
}

/** Runs tasks for a server until either of them stops. */
export function startClient(options: ClientOptions): RunningClient {
  try {
    const session = new Session(options);
    return { done: session.ended.promise, stop: (mode) => session.signal(mode) };
  } catch (error) {
    return { done: Promise.reject(error), stop: () => {} };
  }
}

const SEVERITY: Record<StopMode, number> = { drain: 1, interrupt: 2, kill: 3 };
/** How long a client whose tasks have ended waits for the server to store their results. */
const PARTING_MS: Record<StopMode, number> = { drain: Infinity, interrupt: 5000, kill: 500 };
/** Near the end of its lifetime, how long a client waits for a task short enough to fit. */
const LAST_CALL_MS = 1000;

/** So many ended tasks may wait for their turn or their reader before they keep others from coming. */
const MOST_AWAITING_OUTPUT = 1000;

/** The life of a client: joins the link to the executor, and decides when to leave. */
class Session {
  readonly ended = Promise.withResolvers<ClientEnd>();
  private readonly offer: Offer;
  private readonly local: Destination;
  private readonly forwarder = new Forwarder();
  private readonly context: TaskContext;
  private readonly executor: Executor;
  private readonly reporter: Reporter;
  private readonly link: Link;
  private readonly prefetch: Prefetch;
  private readonly lifetime: Lifetime;
  private readonly killed = Promise.withResolvers<void>();
  private serverBundleSize = 1;
  private stopping: { mode: StopMode; why: ClientEnd } | undefined;
  private failure: { error: unknown } | undefined;
  private hasServer = true;
  private leaving = false;
  /** The mark of the task that has this node while another client runs it. */
  private lentTo: string | undefined;
  private readonly timers: Partial<Record<"idle" | "lifetime" | "parting", () => void>> = {};

  constructor(private readonly options: ClientOptions) {
    const { id, host, settings, log, connect } = options;
    const cgroup = cgroupLimits();
    const offer = findOffer(settings, process.env, cgroup);
    const slots = slotsWithinProcessLimit(offer.slots, cgroup.freeProcesses);
    if (slots < offer.slots)
      log.warning(`The limit on processes (ulimit -u) allows only ${countOf(slots, "task")} at a time`);
    this.offer = { ...offer, slots };
    this.lifetime = new Lifetime(settings.lifetimeMs, settings.signalWaitMs);
    this.prefetch = new Prefetch(slots);
    const fail = (error: unknown): void => this.fail(error);
    this.local = localDestination(settings, fail);
    const client = { id, host, slots, gpus: offer.gpus, cores: offer.cores, deadlineMs: this.lifetime.deadlineMs };
    this.context = new TaskContext({
      client,
      settings,
      destination: this.local,
      log,
      fail,
      runSetup: async (...args) => (await import("./client-setup.ts")).runClientSetup(...args),
    });
    this.reporter = new Reporter(settings, {
      window: () => this.window(),
      prefetch: () => this.prefetchSize(),
      isUrgent: () => this.stopping !== undefined || this.executor.isStarved,
    });
    this.executor = new Executor(this.context, {
      started: (start) => this.reporter.started(start),
      finished: (results, slotMs) => {
        this.prefetch.record(slotMs, results.length);
        this.reporter.finished(results);
        this.review();
      },
      awaitsOutput: () => this.reporter.flushSoon(),
      gathered: () => {
        this.reporter.gathered();
        this.review();
      },
      returned: (id) => {
        this.reporter.gaveBack(id);
        queueMicrotask(() => this.review());
      },
    });
    this.link = new Link(
      { connect, log, heartbeatMs: settings.heartbeatMs, reconnectMs: settings.reconnectMs },
      {
        hello: () => this.hello(),
        welcomed: (welcome) => this.welcomed(welcome),
        message: (message) => this.receive(message),
        lost: () => this.lost(),
        gaveUp: (error) => {
          this.hasServer = false;
          this.fail(error);
        },
      },
    );
    if (settings.lifetimeMs !== undefined) {
      this.timers.lifetime = longTimeout(() => this.outlived(), this.lifetime.leftMs);
    }
    void this.link.open(settings.delayMs < 0 ? Math.random() * -settings.delayMs : settings.delayMs);
  }

  /** A stop from outside, as by a signal. */
  signal(mode: StopMode): void {
    this.context.signalledAtMs = performance.now();
    this.stop(mode, "stopped");
  }

  private stop(mode: StopMode, why: ClientEnd, signalWaitMs: number = this.options.settings.signalWaitMs): void {
    if (this.stopping && SEVERITY[mode] < SEVERITY[this.stopping.mode]) return;
    if (mode === "kill") this.killed.resolve();
    if (this.leaving) return;
    if (!this.stopping) this.reporter.flushSoon();
    if (mode !== this.stopping?.mode) this.cancelTimer("parting");
    this.stopping = { mode, why: why === "closed-output" ? why : (this.stopping?.why ?? why) };
    this.executor.drain();
    if (mode === "interrupt") this.executor.stopRunning(ESCALATION, signalWaitMs);
    if (mode === "kill") this.executor.kill();
    queueMicrotask(() => this.review());
  }

  private fail(error: unknown): void {
    const closed = error instanceof ClosedPipeError;
    if (!closed) this.failure ??= { error };
    this.executor.returnsEverything = true;
    this.stop("interrupt", closed ? "closed-output" : "stopped");
  }

  private outlived(): void {
    const { size } = this.executor.attempts();
    if (size > 0) this.options.log.warning(`The client's lifetime is ending; stopping its tasks (${size} running)`);
    this.stop("interrupt", "lifetime", this.lifetime.signalWaitMs);
  }

  private prefetchSize(): number {
    return this.options.settings.rateLimit ? 0 : this.prefetch.size(this.link.roundTripMs);
  }

  private window(): number {
    if (this.stopping) return 0;
    const bundleSize = Math.max(this.options.settings.bundleSize, this.serverBundleSize);
    return (
      this.offer.slots +
      Math.min(this.executor.awaitingOutput, MOST_AWAITING_OUTPUT) +
      Math.max(this.prefetchSize(), bundleSize - 1)
    );
  }

  private hello(): Hello {
    const { id, host, launchId, settings } = this.options;
    const { slots, cores, memoryBytes, gpus } = this.offer;
    const running = this.executor.held().map((task) => ({
      id: task.id,
      gpuIndexes: task.gpuIndexes,
      forwarded: this.forwarder.writers.has(task.id) || undefined,
    }));
    const forwarded = this.context.destination === this.forwarder || undefined;
    this.reporter.forgetReturned();
    return {
      type: "hello",
      id,
      host,
      node: settings.slurmStandIns && this.context.node.name,
      allocation: settings.slurmStandIns && process.env.SLURM_JOB_ID,
      lentTo: this.lentTo,
      launchId,
      slots,
      cores,
      memoryBytes,
      gpus: gpus.length,
      taskTimeoutMs: settings.taskTimeoutMs,
      lifetimeMs: settings.lifetimeMs === undefined ? undefined : this.lifetime.leftMs,
      window: this.window(),
      holding: [...running, ...this.reporter.results.map(({ id }) => ({ id, forwarded }))],
    };
  }

  private welcomed({ serverId, serverHost, bundleSize, confirm, ...welcome }: Welcome): void {
    const { context, link } = this;
    const { stdoutPath, stderrPath } = this.options.settings;
    const forward = stdoutPath === undefined && stderrPath === undefined ? welcome.forward : undefined;
    const windowInHello = this.window();
    this.serverBundleSize = bundleSize;
    const { variables, inherited } = welcome;
    context.environments.inherited.setServer({ id: serverId, host: serverHost, variables, inherited });
    context.destination = forward ? this.forwarder : this.local;
    if (forward) this.forwarder.connected((output) => link.send(output), forward);
    else this.forwarder.divertTo(this.local);
    this.reporter.connected((report) => link.send(report), confirm && this.options.settings.confirm);
    if (this.stopping || this.window() !== windowInHello) this.reporter.flushSoon();
    this.review();
  }

  private lost(): void {
    this.reporter.disconnected();
    this.forwarder.disconnected();
    this.executor.recall();
    this.review();
  }

  private receive(message: ServerMessage): void {
    if (message.type === "tasks") this.accept(message.tasks);
    else if (message.type === "stored") this.reporter.stored(message.count);
    else if (message.type === "cancel") this.executor.cancel(message.ids);
    else if (message.type === "lend") this.lend(message.mark, "SIGKILL");
    else if (message.type === "written") this.forwarder.written(message.bytes);
    else if (message.type === "stop") this.stop(message.mode, "stopped");
    else if (message.type === "recall") {
      this.executor.recall(message.count);
      this.reporter.flushSoon();
    }
    this.review();
  }

  /** What the task before has left on this node gets `signal`, since its launcher may be gone. */
  private lend(mark: string | undefined, signal: NodeJS.Signals): void {
    if (this.lentTo && this.lentTo !== mark) signalMarked(`${TEAM_VARIABLE}=${this.lentTo}\0`, signal);
    this.lentTo = mark;
    this.cancelTimer("idle");
  }

  private accept(tasks: Task[]): void {
    this.cancelTimer("idle");
    if (this.stopping) for (const { id } of tasks) this.reporter.gaveBack(id);
    else this.executor.add(tasks);
  }

  /** Called whenever the client may have run out of things to do. */
  private review(): void {
    if (this.leaving || !this.executor.isEmpty) return;
    if (this.lentTo && (this.stopping?.mode ?? "drain") === "drain") return;
    if (!this.stopping) this.timers.idle ??= this.startIdleTimer();
    else if (!this.reporter.hasResults || !this.hasServer) void this.leave();
    else this.timers.parting ??= longTimeout(() => this.leave(), PARTING_MS[this.stopping.mode]);
  }

  private startIdleTimer(): (() => void) | undefined {
    const { idleTimeoutMs = Infinity, taskTimeoutMs } = this.options.settings;
    const uselessInMs = taskTimeoutMs ? Math.max(this.lifetime.leftMs - taskTimeoutMs, LAST_CALL_MS) : Infinity;
    const waitMs = Math.min(idleTimeoutMs, uselessInMs);
    if (waitMs === Infinity) return undefined;
    return longTimeout(() => this.stop("drain", waitMs === idleTimeoutMs ? "idle" : "lifetime"), waitMs);
  }

  private cancelTimer(name: keyof Session["timers"]): void {
    this.timers[name]?.();
    this.timers[name] = undefined;
  }

  private async leave(): Promise<void> {
    const { reporter, link, context } = this;
    this.leaving = true;
    link.isExpendable = true;
    this.lend(undefined, this.stopping?.mode === "kill" ? "SIGKILL" : "SIGTERM");
    for (const name of ["idle", "lifetime", "parting"] as const) this.cancelTimer(name);
    reporter.flush();
    reporter.cancelTimers();
    this.executor.close();
    try {
      // Before the goodbye, after which a run may end this process.
      await context.close({ hurry: this.stopping?.mode === "kill" });
      if (link.isUp && !reporter.hasResults)
        link.send({ type: "bye", outputClosed: this.stopping?.why === "closed-output" || undefined });
      await link.close();
      await Promise.race([this.local.close(), this.killed.promise]);
    } catch (error) {
      await link.close();
      this.failure ??= { error };
    }
    if (this.failure) this.ended.reject(this.failure.error);
    else this.ended.resolve(this.stopping?.why ?? "stopped");
  }
}
