// attempt/ takes one task through its template, hooks and command.

import { resolve } from "node:path";
import { resolvePath } from "../../system/resolve-path.ts";
import { STATUS } from "../../task/status.ts";
import type { Task, TaskResult, TaskStart } from "../../task/task.ts";
import type { StopSignal } from "../process/process-group.ts";
import type { Step } from "../process/start-process.ts";
import type { StepExit } from "../process/task-process.ts";
import { readPrologOutput } from "../streams/prolog-output.ts";
import { TaskOutput } from "../streams/task-output.ts";
import type { TaskContext } from "../task-context.ts";
import { CreatedFile } from "./created-file.ts";
import { type Ending, ownEnding, timeoutEnding } from "./ending.ts";
import type { AttemptFacts, TaskEnvironment } from "./environment.ts";
import { completeNodeText, type Place } from "./node-text.ts";
import { collectValues } from "./result-file.ts";
import { type EarlyStart, ESCALATION, StepRunner } from "./step-runner.ts";
import { GivenUp, TaskError } from "./task-error.ts";
import { TaskFolders } from "./task-folders.ts";
import { leadToLauncher, writeNodeFiles } from "./task-share.ts";
import { NOTICEABLE_MS, timeLimit } from "./time-limit.ts";
import { type Environment, toLayer, toVariables, type Variables } from "./variables.ts";
import { armWarning } from "./warning.ts";

/** One run of a task in one slot: template, prolog, command, epilog. */
export class Attempt {
  readonly task: Task;
  private readonly cwd: string;
  private readonly shell: string | undefined;
  private resultPath = "";
  private created: CreatedFile | undefined;
  private folders: TaskFolders | undefined;
  private cancelWarning: (() => void) | undefined;
  private readonly output: TaskOutput;
  private readonly steps: StepRunner;
  private readonly timeoutMs: number | undefined;
  private readonly start: TaskStart;
  private startMs = performance.now();
  private started = false;
  private timedOut = false;
  private cancelTimeout: (() => void) | undefined;

  constructor(
    private readonly place: Place,
    private readonly context: TaskContext,
    private readonly onStart: (task: Task, start: TaskStart) => void,
  ) {
    const { task } = place;
    this.task = task;
    this.timeoutMs = place.timeoutMs;
    this.cwd = context.folderOf(task);
    this.shell = context.shellOf(task);
    this.output = new TaskOutput(task, context, { cwd: this.cwd, place: this.place });
    this.steps = new StepRunner(task.id, this.output, context);
    this.start = { id: task.id, startAt: Date.now() };
  }

  /** Resolves with no result if it was stopped before the command had ended. Rejects if the client cannot go on. */
  async run(given?: EarlyStart | Promise<EarlyStart | undefined>): Promise<TaskResult | undefined> {
    const binding = this.context.binding?.take(this.task.cores);
    let result: TaskResult | undefined;
    try {
      if (this.task.setup?.creates !== undefined && this.isCreated(this.task.setup.creates)) {
        result = {
          ...this.result({ exitStatus: 0, reason: `Skipped: ${this.task.setup.creates} exists` }),
          skipped: true,
        };
      } else {
        const early = given instanceof Promise ? await this.steps.awaitStart(given) : given;
        this.resultPath = early?.resultPath ?? this.context.scratch().resultPath();
        result = await (early ? this.followCommand(early) : this.runSteps(binding?.prefix));
        if (result) this.collect(result);
      }
    } catch (error) {
      if (error instanceof TaskError) result = this.result({ exitStatus: error.status, reason: error.message });
      else if (!(error instanceof GivenUp)) throw error;
      else if (this.timedOut) result = this.result(timeoutEnding(this.timeoutMs as number, "SIGKILL"));
    } finally {
      this.cancelTimeout?.();
      binding?.release();
      this.created?.end({ succeeded: result?.exitStatus === 0 && !this.steps.lostOutput });
      if (this.folders) await this.folders.remove();
      const room = this.output.finish(result?.exitStatus);
      if (room) await this.steps.unlessStopped(room);
    }
    return this.steps.lostOutput ? undefined : result;
  }

  stop(signals: readonly StopSignal[], waitMs: number): void {
    // A task that expects no SIGINT would die of it before its handler for SIGTERM could save its work.
    const skipsInterrupt = this.task.setup?.timeoutSignals?.[0] === "SIGTERM";
    this.steps.stop(skipsInterrupt ? signals.filter((signal) => signal !== "SIGINT") : signals, waitMs);
  }

  /** Gives up if nothing has been spawned yet, as when waiting for the system to have room. */
  stopIfUnstarted(): void {
    if (!this.started && !this.steps.isStarting) this.stop(["SIGKILL"], 0);
  }

  private async runSteps(prefix: string[] | undefined): Promise<TaskResult | undefined> {
    const { prolog, epilog, tmp, restarts } = this.task.setup ?? {};
    const { environments, templates } = this.context;
    const environment = environments.of(this.task) as TaskEnvironment;
    const variablesSoFar = (): Variables => toVariables(environment.build(this.task, this.facts(), this.start.startAt));
    const where = { cwd: this.cwd, slot: this.place.slot, env: variablesSoFar, shell: this.shell };
    let command = templates.expand(this.task, where, this.steps);
    if (typeof command !== "string") {
      // The command of a `{% %}` may hang like any other.
      this.armTimeout();
      command = await command;
    }
    if (command !== this.task.args) this.start.command = command;
    let env = environment.build(this.task, this.facts(command), this.start.startAt);
    if (tmp) env = [toLayer({ ...toVariables(env), TMPDIR: this.makeTmp() })];
    if (restarts) env = [toLayer({ ...toVariables(env), SLURM_RESTART_COUNT: String(restarts) })];
    if (this.task.team) {
      // Under Slurm, MPI learns of its nodes from Slurm's variables.
      const forMpi = this.task.team.nodes.length > 1 && !this.context.settings.slurmStandIns;
      const variables = { ...toVariables(env), ...writeNodeFiles(this.task, this.makeTmp(), { forMpi }) };
      const standIns = forMpi && this.context.settings.makeStandIns?.();
      env = [toLayer(standIns ? { ...variables, ...leadToLauncher(standIns, variables) } : variables)];
    }
    if (prolog) {
      const variables = toVariables(env);
      const ending = await this.runProlog(prolog, variables);
      // The epilog would undo what was never done, with variables that still have their inherited values.
      if (ending) return ending === "stopped" ? undefined : this.result(ending);
      env = [toLayer(variables)];
    }
    let result: TaskResult | undefined;
    let status: number | undefined;
    try {
      const ending = await this.runCommand(command, env, prefix);
      result = ending === "stopped" ? undefined : this.result(ending);
      status = result?.exitStatus;
    } catch (error) {
      if (error instanceof TaskError) status = error.status;
      throw error;
    } finally {
      this.cancelTimeout?.();
      if (epilog && (prolog || this.started)) await this.runEpilog(epilog, env, status);
    }
    return result;
  }

  private async followCommand(early: EarlyStart): Promise<TaskResult | undefined> {
    this.start.command = early.command;
    this.start.startAt = early.startAt;
    this.startMs = early.startMs;
    // It may have been suspended with the client, which does not count.
    this.armTimeout(Math.min(performance.now() - early.startMs, NOTICEABLE_MS));
    this.began();
    const exit = await this.steps.follow(early);
    const ending = await this.judge(exit);
    return ending === "stopped" ? undefined : this.result({ ...ending, cpuMs: exit.cpuMs });
  }

  private isCreated(name: string): boolean {
    const file = new CreatedFile(name, { cwd: this.cwd, taskFolder: this.context.settings.taskFolder });
    if (file.isDone(this.task)) return true;
    file.begin();
    this.created = file;
    return false;
  }

  /** Judges what the task has left. It comes after the epilog, which may be what puts that in place. */
  private collect(result: TaskResult): void {
    if (result.exitStatus !== 0) this.context.scratch().keep();
    const problem = collectValues(result, this.resultPath);
    const reason = result.exitStatus === 0 && (problem ?? this.created?.fault());
    if (reason) Object.assign(result, { exitStatus: STATUS.badOutcome, reason, stderr: this.output.errorTail() });
  }

  private makeTmp(): string {
    this.folders ??= new TaskFolders(this.task.id, this.context);
    return this.folders.make();
  }

  private facts(command?: string): AttemptFacts {
    const outpath = this.output.path("stdout") ?? this.context.outputPaths().outpath;
    const errpath = this.output.path("stderr") ?? this.context.outputPaths().errpath;
    return { command, cwd: this.cwd, place: this.place, outpath, errpath, resultPath: this.resultPath };
  }

  /** Nothing, if the task may go on. */
  private async runProlog(command: string, env: Variables): Promise<Ending | "stopped" | undefined> {
    const step = { command, shell: this.shell, cwd: this.cwd, env: [toLayer(env)] };
    const exit = await this.steps.run(
      step,
      () => this.began(),
      (next) => readPrologOutput(env, next),
    );
    if (this.steps.lostOutput) return "stopped";
    if (exit.status === 0 && !exit.stoppedBy) return undefined;
    const ending = await this.judge(exit);
    if (ending === "stopped" || this.timedOut) return ending;
    return { exitStatus: STATUS.couldNotStart, reason: `The prolog failed with status ${exit.status}` };
  }

  private async runCommand(command: string, env: Environment, prefix?: string[]): Promise<Ending | "stopped"> {
    const { task, context, start } = this;
    const { stdin, memoryLimitBytes } = task.setup ?? {};
    const stdinPath = stdin === undefined ? undefined : resolvePath(this.cwd, completeNodeText(stdin, this.place));
    const isTimed = this.timeoutMs !== undefined;
    const source = context.templates.sourceOf(task);
    const step: Step = {
      command,
      source,
      shell: this.shell,
      cwd: this.cwd,
      env,
      prefix,
      stdinPath,
      memoryLimitBytes,
      isTimed,
    };
    if (context.monitor) {
      context.makeTaskFolder();
      start.csvpath = resolve(context.settings.taskFolder, `${task.id}.csv`);
    }
    let leader = 0;
    const exit = await this.steps.run(step, (pid) => {
      leader = pid;
      if (task.setup?.warning) this.cancelWarning = armWarning(task.setup.warning, pid, this.place);
      this.began();
      context.monitor?.watch(pid, task, start.csvpath as string);
    });
    this.cancelWarning?.();
    const peaks = context.monitor?.finish(leader, exit.cpuMs);
    if (exit.status === 0 && !exit.stoppedBy && !peaks) return { exitStatus: 0, cpuMs: exit.cpuMs };
    const ending = await this.judge(exit);
    return ending === "stopped" ? ending : { ...ending, ...peaks, cpuMs: exit.cpuMs };
  }

  private async runEpilog(command: string, env: Environment, status: number | undefined): Promise<void> {
    const variables = { ...toVariables(env), TASK_EXIT_STATUS: String(status ?? "") };
    const step = { command, shell: this.shell, cwd: this.cwd, env: [toLayer(variables)] };
    const warn = (problem: string): void => this.context.log.warning(`The epilog of task ${this.task.id} ${problem}`);
    try {
      const exit = await this.steps.runLast(step, this.timeoutMs);
      if (exit && exit.status !== 0) warn(`failed with status ${exit.status}`);
    } catch (error) {
      if (error instanceof TaskError) warn(`did not run: ${error.message}`);
      else if (!(error instanceof GivenUp)) throw error;
    }
  }

  private began(): void {
    if (this.started) return;
    this.started = true;
    // Time spent waiting for the system to have room is not the task's.
    if (this.steps.waited) {
      this.start.startAt = Date.now();
      this.startMs = performance.now();
    }
    this.start.outpath = this.output.path("stdout");
    this.start.errpath = this.output.path("stderr");
    this.armTimeout();
    this.onStart(this.task, this.start);
  }

  private armTimeout(spentMs = 0): void {
    if (this.timeoutMs === undefined || this.cancelTimeout) return;
    const expire = (): void => {
      if (this.steps.stopped) return;
      this.timedOut = true;
      this.steps.halt(this.task.setup?.timeoutSignals ?? ESCALATION, this.context.settings.signalWaitMs);
    };
    this.cancelTimeout = timeLimit(expire, this.timeoutMs - spentMs, () => this.output.blockedMs());
  }

  private async judge(exit: StepExit): Promise<Ending | "stopped"> {
    if (exit.stoppedBy) return this.timedOut ? timeoutEnding(this.timeoutMs as number, exit.stoppedBy) : "stopped";
    return ownEnding(exit, { task: this.task, steps: this.steps, output: this.output, context: this.context });
  }

  private result(ending: Ending): TaskResult {
    const { id, command, startAt, outpath, errpath, csvpath } = this.start;
    const { exitStatus, reason, exceeded, cpuMs, coresMax, memoryMaxBytes } = ending;
    const stderr = exitStatus === 0 ? undefined : this.output.errorTail();
    const durationMs = (this.steps.exitedAtMs ?? performance.now()) - this.startMs;
    // Spelled out, since spreading objects of varying shapes is slow.
    return {
      id,
      command,
      startAt,
      outpath,
      errpath,
      csvpath,
      exitStatus,
      reason,
      exceeded,
      stderr,
      cpuMs,
      coresMax,
      memoryMaxBytes,
      durationMs,
    };
  }
}
