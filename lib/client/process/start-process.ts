// process/ starts, watches and ends the processes of tasks.
import { accessSync, closeSync, constants, lstatSync, openSync, rmSync, statSync } from "node:fs";
import { shellQuote } from "../../system/shell-quote.ts";
import { STATUS } from "../../task/status.ts";
import { isShortage, TaskError } from "../attempt/task-error.ts";
import { type Environment, fitsOneString } from "../attempt/variables.ts";
import { lostWorkingFolder, whyUnusable } from "../attempt/working-folder.ts";
import type { Streams } from "../streams/task-output.ts";
import type { TaskContext } from "../task-context.ts";
import { parsePlainCommand, type ShellRedirection } from "./plain-command.ts";
import type { Child, Command } from "./starter.ts";
import { TaskProcess } from "./task-process.ts";

/** What these paths mean depends on who opens them. */
const SPECIAL_PATH = /^\/+(?:proc\/|dev\/(?!shm\/))/;

/** Shells that can be given a few commands of ours before the task's. */
const BOURNE_SHELL = /\/(?:ba|da|a|k|mk|z)?sh$/;

const BACKGROUND = /(?<![&<>|])&(?![&>])/;

export interface Step {
  command: string;
  /** The command without the values that a template put in. */
  source?: string;
  /** The one that the user chose. */
  shell?: string;
  cwd: string;
  env: Environment;
  /** A program's path and its arguments that run the command, as `taskset` does. */
  prefix?: string[];
  stdinPath?: string;
  memoryLimitBytes?: number;
  isTimed?: boolean;
}

/** The process that a step comes to. */
export interface Invocation extends Pick<Command, "program" | "argv" | "session"> {
  /** Left to the client, since there is no shell. */
  redirections: ShellRedirection[];
  hasBackground: boolean;
  /** A file that holds the command, to be removed when that has ended. */
  scriptPath?: string;
}

/** Starts a command as its shell would, leaving the shell out where nobody could tell. */
export async function startProcess(
  step: Step,
  { streams, taskId }: { streams: Streams; taskId: string },
  context: TaskContext,
): Promise<TaskProcess> {
  const { command, cwd, env, memoryLimitBytes } = step;
  const process = new TaskProcess(taskId, context.guard());
  const input = openInput(step.stdinPath);
  const opened = input.fd === undefined ? [] : [input.fd];
  // Some systems have no such limit; the task runs there all the same.
  const limit = memoryLimitBytes ? `ulimit -S -v ${Math.ceil(memoryLimitBytes / 1024)} 2>/dev/null; ` : "";
  const preamble = input.preamble + limit;
  const stdio: Command["stdio"] = [input.fd, streams.stdout, streams.stderr];
  const start = (invocation: Invocation, stdio: Command["stdio"]): TaskProcess | Promise<TaskProcess> => {
    const { program, argv, session } = invocation;
    // At once where it can be: a process started before these are closed would hold them open for a moment.
    const adopt = (child: Child): TaskProcess => {
      for (const pipe of streams.pipes) pipe.closeWriter();
      return process.adopt(child, context.guard().add(child.pid, taskId), invocation);
    };
    const child = context.starter().start({ program, argv, cwd, env, stdio, session }, process.exited);
    return child instanceof Promise ? child.then(adopt) : adopt(child);
  };
  try {
    if (cwd.includes("\0") || command.includes("\0")) throw new Error("it holds a NUL character");
    const direct = preamble === "" ? withoutShell(step, context) : undefined;
    try {
      const redirected = direct && redirect(stdio, direct.redirections, cwd, opened);
      if (redirected) {
        const started = start(direct, redirected);
        return started instanceof Promise ? await started : started;
      }
    } catch (error) {
      // Whatever else it was, the shell has the usual message and status for it.
      if (isShortage(error)) throw error;
    }
    const invocation = withShell(step, preamble, context);
    const { scriptPath } = invocation;
    if (scriptPath) void process.ended.then(() => rmSync(scriptPath, { force: true }));
    return await start(invocation, stdio);
  } catch (error) {
    throw blameFolder(cwd, context) ?? new TaskError(STATUS.couldNotStart, "Cannot start the command", error);
  } finally {
    for (const fd of opened) closeSync(fd);
  }
}

/** Nothing, if the step needs its shell. */
export function withoutShell(
  { command, shell, env, prefix, isTimed = false }: Step,
  { programs }: TaskContext,
): Invocation | undefined {
  if (prefix || (shell && !programs.shells(env).isDispensable(shell))) return undefined;
  const plain = parsePlainCommand(command);
  const program = plain && programs.find(plain.words[0] as string, env);
  if (!program) return undefined;
  return { program, argv: plain.words, session: isTimed, redirections: plain.redirections, hasBackground: false };
}

/** `preamble` is commands for /bin/sh that come first. */
export function withShell(step: Step, preamble: string, context: TaskContext): Invocation {
  const { command, env, prefix = [] } = step;
  const shell = context.programs.shells(env).choose(command, { source: step.source, named: step.shell });
  const isBourne = BOURNE_SHELL.test(shell[0]);
  const script = isBourne ? preamble + command : command;
  const scriptPath = fitsOneString(script) ? undefined : context.scratch().writeScript(script);
  let words = ["-c", ...(isBourne && /^[-+]/.test(script) ? ["--"] : []), script];
  if (scriptPath) words = isBourne ? ["-c", `. ${shellQuote(scriptPath)}`] : [scriptPath];
  const opening = isBourne || preamble === "" ? [] : ["/bin/sh", "-c", `${preamble}exec "$@"`, "sh"];
  const argv = [...prefix, ...opening, ...shell, ...words];
  const hasBackground = BACKGROUND.test(command);
  // Otherwise the shell outlives all that it starts, which can then be found as its descendants.
  const session = hasBackground || step.isTimed === true;
  return { program: argv[0] as string, argv, session, redirections: [], hasBackground, scriptPath };
}

/** Opens the files as the shell would, and adds them to `opened`. Nothing, if one of them is no plain file. */
export function redirect(
  stdio: Command["stdio"],
  redirections: ShellRedirection[],
  cwd: string,
  opened: number[],
): Command["stdio"] | undefined {
  if (redirections.length === 0) return stdio;
  const whole = (path: string): string => (path.startsWith("/") ? path : `${cwd}/${path}`);
  if (!redirections.every(({ path }) => path === undefined || opensAtOnce(whole(path)))) return undefined;
  const redirected: Command["stdio"] = [...stdio];
  for (const { fd, path, append } of redirections) {
    if (path === undefined) redirected[2] = redirected[1];
    else {
      redirected[fd] = openSync(whole(path), fd === 0 ? "r" : append ? "a" : "w", 0o666);
      opened.push(redirected[fd]);
    }
  }
  return redirected;
}

/** A named pipe or a device may make its opener wait, and a link may lead to one, or to /dev/stdout. */
function opensAtOnce(path: string): boolean {
  if (path === "/dev/null") return true;
  return !SPECIAL_PATH.test(path) && (lstatSync(path, { throwIfNoEntry: false })?.isFile() ?? true);
}

function openInput(path: string | undefined): { fd?: number; preamble: string } {
  if (path === undefined) return { preamble: "" };
  try {
    const stats = statSync(path);
    if (stats.isDirectory()) throw new Error("it is a folder");
    if (stats.isFile()) return { fd: openSync(path, "r"), preamble: "" };
    // Opening a named pipe or a device may wait, which the task can afford and the client cannot.
    accessSync(path, constants.R_OK);
    return { preamble: `exec <${shellQuote(path)}; ` };
  } catch (error) {
    throw new TaskError(STATUS.couldNotStart, `Cannot read ${path}`, error);
  }
}

/** Without the client's own folder every task would fail, so that ends the client and leaves them waiting. */
function blameFolder(cwd: string, context: TaskContext): Error | undefined {
  const problem = whyUnusable(cwd);
  if (!problem) return undefined;
  if (cwd === context.cwd) return lostWorkingFolder(cwd, problem);
  return new TaskError(STATUS.couldNotStart, `Cannot run in ${cwd}: ${problem}`);
}
