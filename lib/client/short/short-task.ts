import type { TaskSetup } from "../../task/spec.ts";
import type { Task } from "../../task/task.ts";
import type { Place } from "../attempt/node-text.ts";
import { neededMs } from "../attempt/time-limit.ts";
import { layOut } from "../process/libc/c-strings.ts";
import type { Chunk, ReadyCommand } from "../process/libc/libc-slot.ts";
import { commandLine } from "../process/libc/spawn-call.ts";
import type { ShellRedirection } from "../process/plain-command.ts";
import { type Step, withoutShell, withShell } from "../process/start-process.ts";
import type { Exit } from "../process/starter.ts";
import type { TaskContext } from "../task-context.ts";

/** Its time limit is not watched until an attempt has taken it over. */
const SHORTEST_TIMEOUT_MS = 500;
const LONGEST_COMMAND = 4096;
/** A task may install a program that hides the one found before, so a command is not kept ready for long. */
const FRESH_MS = 250;

/** Whether each field leaves nothing to do between a slot's coming free and the start of the command. */
const ALLOWED: Record<keyof TaskSetup, boolean> = {
  capture: false,
  clientSetup: true,
  columns: true,
  creates: false,
  cwd: true,
  env: true,
  epilog: false,
  fields: true,
  inherit: false,
  label: true,
  literal: true,
  memoryLimitBytes: false,
  notes: true,
  number: true,
  prolog: false,
  restarts: false,
  retry: false,
  retryDelayMs: true,
  retryGrow: true,
  shell: true,
  stderr: false,
  stdin: false,
  stdout: false,
  timeoutSignals: true,
  tmp: false,
  warning: false,
  words: true,
};

/** A task whose command is ready to start, and what has become of it. It is flat, so that a start reads little memory. */
export interface ShortTask extends ReadyCommand {
  id: string;
  place: Place;
  /** Absent where it equals the args. */
  command: string | undefined;
  resultPath: string;
  /** Absent where there are none. */
  redirections: ShellRedirection[] | undefined;
  hasBackground: boolean;
  /** Makes the layer of those variables that depend on `place`. */
  late: (() => string) | undefined;
  latestStartMs: number;
  startAt: number;
  startMs: number;
  /** 0 until it has a process. */
  pid: number;
  exit: Exit | undefined;
  exitedAtMs: number;
  chunks: Chunk[] | undefined;
}

/**
 * Nothing, if the task needs more than a command, or if anything is wrong with it. `before` is the task that was made
 * ready before this one.
 */
export function makeReady(task: Task, context: TaskContext, nowMs: number, before?: ShortTask): ShortTask | undefined {
  const place = context.placeOf(task, 0);
  const { timeoutMs } = place;
  const environment = context.environments.of(task);
  const latestStartMs = Math.min(nowMs + FRESH_MS, context.client.deadlineMs - neededMs(task, timeoutMs));
  const hasTime = latestStartMs > nowMs && (timeoutMs ?? Infinity) >= SHORTEST_TIMEOUT_MS;
  if (!environment || !hasTime || !isSimple(task)) return undefined;
  try {
    const command = context.templates.expandEarly(task);
    const cwd = context.folderOf(task);
    if (!command || command.length > LONGEST_COMMAND || command.includes("\0") || cwd.includes("\0")) return undefined;
    const resultPath = context.scratch().resultPath();
    const { outpath, errpath } = context.outputPaths();
    const variables = environment.buildEarly(task, { command, cwd, place, outpath, errpath, resultPath });
    if (!variables) return undefined;
    const { layers: env, late } = variables;
    const source = context.templates.sourceOf(task);
    const step: Step = { command, source, shell: context.shellOf(task), cwd, env, isTimed: timeoutMs !== undefined };
    const { program, argv, session, redirections, hasBackground } =
      withoutShell(step, context) ?? withShell(step, "", context);
    const strings = layOut(`${commandLine(program, argv)}${env[2]}${resultPath}\0`, argv.length + 1);
    const isLikeBefore = before?.layers[0] === env[0] && before.layers[1] === env[1];
    return {
      strings,
      variablesAt: strings.tableAt + 2 * (argv.length + 2),
      layers: isLikeBefore ? before.layers : [env[0], env[1]],
      cwd,
      session,
      submitAt: task.submitAt,
      id: task.id,
      place,
      command: command === task.args ? undefined : command,
      resultPath,
      redirections: redirections.length > 0 ? redirections : undefined,
      hasBackground,
      late,
      latestStartMs,
      startAt: 0,
      startMs: 0,
      pid: 0,
      exit: undefined,
      exitedAtMs: 0,
      chunks: undefined,
    };
  } catch {
    // Its attempt meets the same fault, and knows whose it is.
    return undefined;
  }
}

function isSimple({ cores, memoryBytes, gpus, team, setup }: Task): boolean {
  if (cores || memoryBytes || gpus || team) return false;
  for (const name in setup) {
    const key = name as keyof TaskSetup;
    if (!ALLOWED[key] && setup[key] !== undefined) return false;
  }
  return true;
}
