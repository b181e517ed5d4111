import { closeSync, fstatSync, readFileSync, rmSync } from "node:fs";
import { describeError, HsError } from "../errors.ts";
import { readAt } from "../output/spool.ts";
import { parseEnvironment } from "../system/raw-text.ts";
import { openScratchFile } from "../system/scratch.ts";
import { shellQuote } from "../system/shell-quote.ts";
import type { ClientSetup } from "../task/spec.ts";
import { excerpt } from "../units/excerpt.ts";
import type { TaskEnvironment } from "./attempt/environment.ts";
import { toLayer, type Variables } from "./attempt/variables.ts";
import { whyUnusable } from "./attempt/working-folder.ts";
import { startProcess } from "./process/start-process.ts";
import type { TaskContext } from "./task-context.ts";

const SHOWN_OUTPUT_BYTES = 2048;

/**
 * The first command that fails ends the setup, but not one inside a function or a sourced file: those of module and
 * conda are not written for `set -e`. `conda activate` needs a function that only ~/.bashrc defines.
 */
const OPENING = `
if [[ $(type -t conda) == file ]]; then
  conda() {
    [[ $1 == activate || $1 == deactivate ]] || { command conda "$@"; return; }
    unset -f conda; eval "$(command conda shell.bash hook)"; conda "$@"
  }
fi
trap 'hs_status=$?; (( \${#BASH_SOURCE[@]} )) || exit $hs_status' ERR
`;

/** Runs a client setup in bash, in `before`, and gives the environment that it leaves. Rejects if it fails. */
export async function runClientSetup(
  { command, cwd: folder }: ClientSetup,
  before: TaskEnvironment,
  context: TaskContext,
): Promise<TaskEnvironment> {
  const failure = (problem: string): HsError =>
    new HsError(`The client on ${context.node.host} takes no task, since its setup ${excerpt(command)} ${problem}`);
  const variables = before.shared();
  const env = [toLayer(variables)];
  const shell = context.programs.shells(env).bash()?.[0];
  if (!shell) throw failure("needs bash, which is not installed");
  const cwd = folder === undefined || whyUnusable(folder) ? context.cwd : folder;
  const dump = context.scratch().writeScript("");
  const output = openScratchFile();
  try {
    const script = `${OPENING}eval ${shellQuote(command)}\n(( $? == 0 )) || exit\n/usr/bin/env -0 >|${shellQuote(dump)}`;
    const io = { streams: { stdout: output, stderr: output, pipes: [] }, taskId: "" };
    const running = await startProcess({ command: script, shell, cwd, env }, io, context).catch((error) => {
      throw failure(`did not run: ${describeError(error)}`);
    });
    const { status, signal } = await running.ended;
    const { size } = fstatSync(output);
    const shown = Math.min(size, SHOWN_OUTPUT_BYTES);
    const said = readAt(output, shown, size - shown)
      .toString()
      .trim();
    const left = status === 0 ? readFileSync(dump, "latin1") : "";
    if (left === "") {
      const how = signal ? `was killed by ${signal}` : status ? `failed with status ${status}` : "left bash early";
      throw failure(said ? `${how}:\n${said}` : how);
    }
    if (said) context.log.warning(`The client's setup said: ${said}`);
    return before.replacedBy(withoutShellsOwn(parseEnvironment(left), variables));
  } finally {
    closeSync(output);
    rmSync(dump, { force: true });
  }
}

function withoutShellsOwn(after: Variables, before: Variables): Variables {
  for (const name of ["_", "SHLVL", "OLDPWD"]) {
    if (before[name] === undefined) delete after[name];
    else after[name] = before[name];
  }
  return after;
}
