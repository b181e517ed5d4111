import { HsError } from "../errors.ts";
import type { Logger } from "../logger.ts";
import { Spool } from "../output/spool.ts";
import { pause } from "../system/long-timeout.ts";
import { makePrivateFolder } from "../system/private-folder.ts";
import { STATUS } from "../task/status.ts";
import type { Task } from "../task/task.ts";
import { compileTemplate, type Template } from "../template/template.ts";
import { formatCount } from "../units/count.ts";
import { CpuBinding } from "./cpu-binding.ts";
import type { Destination } from "./destination.ts";
import { type ClientFacts, TaskEnvironment } from "./environment.ts";
import { Guard } from "./guard.ts";
import { Monitor } from "./monitor.ts";
import type { OutputPipe } from "./output-pipe.ts";
import { ScratchSpace } from "./scratch-space.ts";
import type { ClientSettings } from "./settings.ts";
import { TaskError } from "./task-error.ts";
import { findWorkingFolder } from "./working-folder.ts";

const MOST_TEMPLATES = 256;
/** How long the last output of background children waits for a slow reader. */
const LEFTOVER_OUTPUT_MS = 2000;
const SHORTAGE = { firstPauseMs: 10, longestPauseMs: 500, patienceMs: 30_000 };

export interface WorkshopOptions {
  client: ClientFacts;
  settings: ClientSettings;
  destination: Destination;
  log: Logger;
  /** Ends the client. */
  fail(error: unknown): void;
}

/** What the attempts of one client share. */
export class Workshop {
  readonly client: ClientFacts;
  readonly settings: ClientSettings;
  readonly log: Logger;
  readonly fail: (error: unknown) => void;
  destination: Destination;
  readonly cwd: string;
  readonly node: { host: string; index: number };
  readonly environment: TaskEnvironment;
  readonly binding: CpuBinding | undefined;
  readonly monitor: Monitor | undefined;
  readonly spool = new Spool();
  /** Every open pipe, also those that only a finished task's background child still holds. */
  readonly pipes = new Set<OutputPipe>();
  /** The processes that are running now, and when one last started or ended. */
  readonly activity = { processes: 0, atMs: 0 };
  /** When the client itself was last told to stop, as by a signal. */
  signalledAtMs = Number.NEGATIVE_INFINITY;
  private readonly templates = new Map<string, Template>();
  private scratchSpace: ScratchSpace | undefined;
  private startedGuard: Guard | undefined;
  private hasTaskFolder = false;
  private warnedOfShortage = false;

  constructor({ client, settings, destination, log, fail }: WorkshopOptions) {
    this.client = client;
    this.settings = settings;
    this.destination = destination;
    this.log = log;
    this.fail = fail;
    this.cwd = findWorkingFolder(settings.cwd);
    this.node = { host: client.host.split(".")[0] as string, index: Number(process.env.SLURM_NODEID) || 0 };
    this.environment = new TaskEnvironment(client, settings);
    this.binding = settings.cpuBind ? new CpuBinding(client.slots) : undefined;
    this.monitor = settings.monitor ? new Monitor(log) : undefined;
    if (settings.template !== undefined) compileTemplate(settings.template);
  }

  scratch(): ScratchSpace {
    this.scratchSpace ??= new ScratchSpace();
    return this.scratchSpace;
  }

  guard(): Guard {
    this.startedGuard ??= new Guard(this.client.id, this.scratch().folder);
    return this.startedGuard;
  }

  makeTaskFolder(): void {
    if (!this.hasTaskFolder) makePrivateFolder(this.settings.taskFolder);
    this.hasTaskFolder = true;
  }

  /** Nothing, if the task's args are its command. */
  templateFor(task: Task): Template | undefined {
    const text = this.settings.template ?? task.template;
    if (text === undefined) return undefined;
    const literal = task.setup?.literal ?? false;
    const key = `${Number(literal)}${text}`;
    let template = this.templates.get(key);
    if (template) return template;
    try {
      template = compileTemplate(text, { literal });
    } catch (error) {
      throw error instanceof HsError ? new TaskError(STATUS.templateFailed, error.message) : error;
    }
    if (this.templates.size >= MOST_TEMPLATES) this.templates.clear();
    this.templates.set(key, template);
    return template;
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
    const stopped = await this.startedGuard?.close({ hurry });
    if (stopped)
      this.log.warning(`Stopped the background processes that ${formatCount(stopped)} of the tasks left behind`);
    const drained = new AbortController();
    void Promise.all([...this.pipes].map((pipe) => pipe.drain())).then(() => drained.abort());
    if (!hurry) await pause(LEFTOVER_OUTPUT_MS, drained.signal);
    for (const pipe of this.pipes) pipe.close();
    this.spool.close();
    this.scratchSpace?.remove();
  }
}
