import { describeError, HsError } from "../errors.ts";
import type { Logger } from "../logger.ts";
import { Spool } from "../output/spool.ts";
import { pause } from "../system/long-timeout.ts";
import { makePrivateFolder } from "../system/private-folder.ts";
import { resolvePath } from "../system/resolve-path.ts";
import type { ClientSetup } from "../task/spec.ts";
import type { Task } from "../task/task.ts";
import { countOf } from "../units/count.ts";
import { type ClientFacts, TaskEnvironment } from "./attempt/environment.ts";
import type { Place } from "./attempt/node-text.ts";
import { Templates } from "./attempt/templates.ts";
import { effectiveTimeoutMs } from "./attempt/time-limit.ts";
import { findWorkingFolder } from "./attempt/working-folder.ts";
import { Environments } from "./environments.ts";
import { OomKills } from "./oom-kills.ts";
import { chooseStarter } from "./process/choose-starter.ts";
import { CpuBinding } from "./process/cpu-binding.ts";
import { Guard } from "./process/guard.ts";
import { Monitor } from "./process/monitor.ts";
import { keepingNice } from "./process/niced-starter.ts";
import { Programs } from "./process/programs.ts";
import type { Starter } from "./process/starter.ts";
import type { ClientSettings } from "./settings.ts";
import type { Destination } from "./streams/destination.ts";
import { OutputPipes } from "./streams/output-pipe.ts";
import { ScratchSpace } from "./streams/scratch-space.ts";

/** How long the last output of background children waits for a slow reader. */
const LEFTOVER_OUTPUT_MS = 2000;
const SHORTAGE = { firstPauseMs: 10, longestPauseMs: 500, patienceMs: 30_000 };

export interface TaskContextOptions {
  client: ClientFacts;
  settings: ClientSettings;
  destination: Destination;
  log: Logger;
  runSetup(setup: ClientSetup, before: TaskEnvironment, context: TaskContext): Promise<TaskEnvironment>;
  /** Ends the client. */
  fail(error: unknown): void;
}

/** What the attempts of one client share. */
export class TaskContext {
  readonly client: ClientFacts;
  readonly settings: ClientSettings;
  readonly log: Logger;
  readonly fail: (error: unknown) => void;
  destination: Destination;
  readonly cwd: string;
  readonly node: { host: string; name: string; index: number };
  readonly environments: Environments;
  readonly templates: Templates;
  readonly binding: CpuBinding | undefined;
  readonly monitor: Monitor | undefined;
  readonly spool = new Spool();
  readonly pipes = new OutputPipes();
  readonly oomKills = new OomKills();
  readonly programs = new Programs();
  /** The processes that are running now, and when one last started or ended. */
  readonly activity = { processes: 0, atMs: 0 };
  /** When the client itself was last told to stop, as by a signal. */
  signalledAtMs = Number.NEGATIVE_INFINITY;
  /** Absent until a process has been started. */
  chosenStarter: Starter | undefined;
  private paths: { outpath: string | undefined; errpath: string | undefined } | undefined;
  private scratchSpace: ScratchSpace | undefined;
  private startedGuard: Guard | undefined;
  private hasTaskFolder = false;
  private warnedOfShortage = false;

  constructor({ client, settings, destination, log, runSetup, fail }: TaskContextOptions) {
    this.client = client;
    this.settings = settings;
    this.destination = destination;
    this.log = log;
    this.fail = fail;
    this.cwd = findWorkingFolder(settings.cwd);
    const host = client.host.split(".")[0] as string;
    this.node = { host, name: process.env.SLURMD_NODENAME || host, index: Number(process.env.SLURM_NODEID) || 0 };
    this.environments = new Environments(new TaskEnvironment(client, settings), settings.setup, (setup, before) =>
      runSetup(setup, before, this),
    );
    this.binding = settings.cpuBind ? new CpuBinding(client.slots) : undefined;
    this.monitor = settings.monitor ? new Monitor(log) : undefined;
    this.templates = new Templates(settings.template, client.slots);
  }

  placeOf(task: Task, slot: number): Place {
    const { host, name, index } = this.node;
    const timeoutMs = effectiveTimeoutMs(task, this.settings.taskTimeoutMs);
    return { host, name, index, slot, task, client: this.client, timeoutMs };
  }

  folderOf({ setup }: Task): string {
    return setup?.cwd ? resolvePath(this.cwd, setup.cwd) : this.cwd;
  }

  shellOf({ setup }: Task): string | undefined {
    return setup?.shell || this.settings.shell;
  }

  /** The client's own files for output, as tasks are told of them. */
  outputPaths(): { outpath: string | undefined; errpath: string | undefined } {
    const { stdoutPath, stderrPath } = this.settings;
    this.paths ??= { outpath: stdoutPath && resolvePath(stdoutPath), errpath: stderrPath && resolvePath(stderrPath) };
    return this.paths;
  }

  scratch(): ScratchSpace {
    this.scratchSpace ??= new ScratchSpace();
    return this.scratchSpace;
  }

  starter(): Starter {
    this.chosenStarter ??= keepingNice(
      chooseStarter(this.settings, { slots: this.client.slots, scratch: () => this.scratch() }),
    );
    return this.chosenStarter;
  }

  guard(): Guard {
    this.startedGuard ??= new Guard(this.client.id, this.scratch().folder);
    return this.startedGuard;
  }

  makeTaskFolder(): void {
    if (!this.hasTaskFolder) makePrivateFolder(this.settings.taskFolder);
    this.hasTaskFolder = true;
  }

  /** Waits before another try at what failed for want of descriptors or processes. Throws once that looks hopeless. */
  async awaitRelief(
    cause: Error,
    { tries, sinceMs }: { tries: number; sinceMs: number },
    signal: AbortSignal,
  ): Promise<void> {
    const { processes, atMs } = this.activity;
    const problem = `Cannot start a task: ${cause.message}`;
    if (processes === 0 && performance.now() - Math.max(sinceMs, atMs) > SHORTAGE.patienceMs) {
      throw new HsError(`${problem} (raise ulimit -n or ulimit -u)`, undefined, { cause });
    }
    if (!this.warnedOfShortage) this.log.warning(`${problem}; waiting until the system has room`);
    this.warnedOfShortage = true;
    await pause(Math.min(SHORTAGE.firstPauseMs * 2 ** tries, SHORTAGE.longestPauseMs), signal);
  }

  /** Ends what tasks left running and, unless in a `hurry`, passes on the last of its output. */
  async close({ hurry }: { hurry: boolean }): Promise<void> {
    const spares = this.settings.sparesBackground && !hurry;
    if (spares) this.startedGuard?.spareLeftovers();
    const stopped = await this.startedGuard?.close({ hurry });
    if (stopped) this.log.warning(`Stopped the background processes that ${countOf(stopped, "task")} left behind`);
    const drained = new AbortController();
    void Promise.all([...this.pipes.open].map((pipe) => pipe.drain())).then(() => drained.abort());
    if (!hurry) await pause(LEFTOVER_OUTPUT_MS, drained.signal);
    if (spares) for (const pipe of this.pipes.open) pipe.keepReadable();
    this.pipes.close();
    this.chosenStarter?.close();
    this.spool.close();
    await this.scratchSpace?.remove().catch((error) => {
      this.log.warning(`Cannot remove ${this.scratchSpace?.folder}: ${describeError(error)}`);
    });
  }
}
