import { accessSync, closeSync, constants, openSync, rmSync, statSync } from "node:fs";
import { shellQuote } from "../../system/shell-quote.ts";
import { STATUS } from "../../task/status.ts";
import { fitsOneString, type Variables } from "../attempt/environment.ts";
import { isShortage, TaskError } from "../attempt/task-error.ts";
import { lostWorkingFolder, whyUnusable } from "../attempt/working-folder.ts";
import type { Streams } from "../streams/task-output.ts";
import type { Workshop } from "../workshop.ts";
import { plainWords } from "./plain-words.ts";
import { TaskProcess } from "./task-process.ts";

export interface Step {
  command: string;
  cwd: string;
  env: Variables;
  /** A program and its arguments that run the command, as `taskset` does. */
  prefix?: string[];
  stdinPath?: string;
  memoryLimitBytes?: number;
}

/** Starts a command as `/bin/sh -c` would, leaving the shell out where nobody could tell. */
export function startProcess(step: Step, streams: Streams, workshop: Workshop): TaskProcess {
  const { command, cwd, env, prefix = [], memoryLimitBytes } = step;
  const guard = workshop.guard();
  const input = openInput(step.stdinPath);
  // Some systems have no such limit; the task runs there all the same.
  const limit = memoryLimitBytes ? `ulimit -S -v ${Math.ceil(memoryLimitBytes / 1024)} 2>/dev/null; ` : "";
  const preamble = input.preamble + limit;
  const spawn = (argv: string[]): TaskProcess => {
    try {
      return new TaskProcess({ argv, cwd, env, stdio: [input.fd ?? "ignore", streams.stdout, streams.stderr] }, guard);
    } catch (error) {
      throw new TaskError(STATUS.couldNotStart, "Cannot start the command", error);
    }
  };
  try {
    const words = preamble === "" && prefix.length === 0 ? plainWords(command) : undefined;
    try {
      if (words && isFoundAlike(words[0] as string, env)) return spawn(words);
    } catch (error) {
      // Whatever else it was, the shell has the usual message and status for it.
      if (isShortage(error)) throw error;
    }
    const script = preamble + command;
    if (fitsOneString(script))
      return spawn([...prefix, "/bin/sh", "-c", ...(/^[-+]/.test(script) ? ["--"] : []), script]);
    const path = workshop.scratch().writeScript(script);
    const process = spawn([...prefix, "/bin/sh", "-c", `. ${shellQuote(path)}`]);
    void process.ended.then(() => rmSync(path, { force: true }));
    return process;
  } catch (error) {
    throw blameFolder(cwd, workshop) ?? error;
  } finally {
    if (input.fd !== undefined) closeSync(input.fd);
  }
}

/** The runtime would search a relative entry of PATH from its own folder, and knows no function that bash exports. */
function isFoundAlike(program: string, env: Variables): boolean {
  if (program.includes("/")) return true;
  return env.PATH !== undefined && !/(?:^|:)(?!\/)/.test(env.PATH) && !(`BASH_FUNC_${program}%%` in env);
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
function blameFolder(cwd: string, workshop: Workshop): Error | undefined {
  const problem = whyUnusable(cwd);
  if (!problem) return undefined;
  if (cwd === workshop.cwd) return lostWorkingFolder(cwd, problem);
  return new TaskError(STATUS.couldNotStart, `Cannot run in ${cwd}: ${problem}`);
}
