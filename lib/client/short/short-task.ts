import type { TaskSetup } from "../../task/spec.ts";
import type { Task } from "../../task/task.ts";
import { areOfOneBatch, NAMING_VARIABLES, namingVariables } from "../attempt/environment.ts";
import { neededMs } from "../attempt/time-limit.ts";
import type { Guarded } from "../process/guard.ts";
import type { Block } from "../process/libc/c-strings.ts";
import type { Chunk, CommandKind, ReadyCommand } from "../process/libc/libc-slot.ts";
import type { LibcStarter } from "../process/libc/libc-starter.ts";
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

/** All that is worked out once for tasks that differ only in their args. */
interface Kind extends CommandKind, Pick<Step, "source" | "shell" | "isTimed"> {
  first: Task;
  expand: (task: Task) => string;
  /** The variables of their tags and setup, and how many those are. */
  own: string;
  ownCount: number;
  latestStartMs: number;
}

/** A task whose command is ready to start, and what has become of it. */
export interface ShortTask extends ReadyCommand {
  task: Task;
  kind: Kind;
  /** Absent where it equals the args. */
  command: string | undefined;
  resultPath: string;
  /** Absent where there are none. */
  redirections: ShellRedirection[] | undefined;
  hasBackground: boolean;
  slot: number;
  startAt: number;
  startMs: number;
  /** Absent until it has a process. */
  group: Guarded | undefined;
  exit: Exit | undefined;
  exitedAtMs: number;
  chunks: Chunk[] | undefined;
}

/**
 * Goes through `tasks` up to the first that needs more than a command, or with which anything is wrong. `before` is the
 * task that was made ready before them.
 */
export function makeReady(tasks: Task[], context: TaskContext, starter: LibcStarter, before?: ShortTask): ShortTask[] {
  const ready: ShortTask[] = [];
  const scratch = context.scratch();
  let kind: Kind | undefined;
  let text = "";
  // In the table, each pointer is two halves.
  let half = 0;
  try {
    for (const task of tasks) {
      if (!kind || !areAlike(kind.first, task)) {
        const last = kind;
        kind = kindOf(task, context, last ?? before?.kind);
        if (!kind || (kind.cwd !== last?.cwd && !starter.canStartIn(kind.cwd))) break;
      }
      const command = kind.expand(task);
      if (!command || command.length > LONGEST_COMMAND || command.includes("\0")) break;
      const { source, shell, cwd, layers: env, isTimed } = kind;
      const step: Step = { command, source, shell, cwd, env, isTimed };
      const { program, argv, session, redirections, hasBackground } =
        withoutShell(step, context) ?? withShell(step, "", context);
      const resultPath = scratch.resultPath();
      // The empty string after the command line keeps a place for its null.
      text += `${commandLine(program, argv)}\0${namingVariables(task, command, resultPath)}${kind.own}${resultPath}\0`;
      const variablesAt = half + 2 * (argv.length + 2);
      const variablesEnd = variablesAt + 2 * (NAMING_VARIABLES + kind.ownCount);
      ready.push({
        // This and the three places are settled below.
        block: undefined as unknown as Block,
        programAt: half,
        variablesAt,
        variablesEnd,
        session,
        task,
        kind,
        command: command === task.args ? undefined : command,
        resultPath,
        redirections: redirections.length > 0 ? redirections : undefined,
        hasBackground,
        slot: 0,
        startAt: 0,
        startMs: 0,
        group: undefined,
        exit: undefined,
        exitedAtMs: 0,
        chunks: undefined,
      });
      half = variablesEnd + 2;
    }
  } catch {
    // Its attempt meets the same fault, and knows whose it is.
  }
  if (ready.length === 0) return ready;
  const { block, tableAt, tableEnd } = starter.layOut(text);
  // A NUL in a shell's name, say, would give each later task the strings of another.
  if (tableEnd - tableAt !== half) return [];
  for (const one of ready) {
    one.block = block;
    one.programAt += tableAt;
    one.variablesAt += tableAt;
    one.variablesEnd += tableAt;
    block.halves[one.variablesAt - 2] = 0;
    block.halves[one.variablesAt - 1] = 0;
  }
  return ready;
}

function areAlike(a: Task, b: Task): boolean {
  return (
    a.template === b.template &&
    a.setup === b.setup &&
    a.tags === b.tags &&
    a.timeoutMs === b.timeoutMs &&
    a.estimateMs === b.estimateMs &&
    a.isGuest === b.isGuest &&
    !(b.cores || b.memoryBytes || b.gpus || b.team) &&
    areOfOneBatch(a, b)
  );
}

function kindOf(task: Task, context: TaskContext, before?: Kind): Kind | undefined {
  const nowMs = performance.now();
  const place = context.placeOf(task, 0);
  const { timeoutMs } = place;
  const environment = context.environments.of(task);
  const latestStartMs = Math.min(nowMs + FRESH_MS, context.client.deadlineMs - neededMs(task, timeoutMs));
  const hasTime = latestStartMs > nowMs && (timeoutMs ?? Infinity) >= SHORTEST_TIMEOUT_MS;
  if (!environment || !hasTime || !isSimple(task)) return undefined;
  const expand = context.templates.earlyExpander(task);
  const cwd = context.folderOf(task);
  if (!expand || cwd.includes("\0")) return undefined;
  const { outpath, errpath } = context.outputPaths();
  const variables = environment.buildEarly(task, { cwd, place, outpath, errpath });
  if (!variables) return undefined;
  const { own, late } = variables;
  const isLikeBefore = before?.layers[0] === variables.layers[0] && before.layers[1] === variables.layers[1];
  const layers = isLikeBefore ? before.layers : variables.layers;
  return {
    first: task,
    expand,
    source: context.templates.sourceOf(task),
    shell: context.shellOf(task),
    cwd,
    isTimed: timeoutMs !== undefined,
    layers,
    own,
    ownCount: own === "" ? 0 : own.split("\0").length - 1,
    late,
    submitAt: task.submitAt,
    latestStartMs,
  };
}

function isSimple({ cores, memoryBytes, gpus, team, setup }: Task): boolean {
  if (cores || memoryBytes || gpus || team) return false;
  for (const name in setup) {
    const key = name as keyof TaskSetup;
    if (!ALLOWED[key] && setup[key] !== undefined) return false;
  }
  return true;
}
