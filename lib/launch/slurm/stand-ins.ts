import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Environment } from "../../system/environment.ts";
import { ownProgram } from "../../system/own-program.ts";
import { makePrivateFolder } from "../../system/private-folder.ts";
import { shellJoin, shellQuote } from "../../system/shell-quote.ts";
import { writeAtomically } from "../../system/write-atomically.ts";

/** How many of the programs named `srun` on the PATH have been tried. One of them may be a wrapper of `hs srun`. */
export const TRIED_VARIABLE = "HS_SRUN_TRIED";

/** The same for `sbatch`, and set only when `hs` submits a job for its clients. */
export const SBATCH_TRIED_VARIABLE = "HS_SBATCH_TRIED";

const STAND_IN_FOLDER = /\/lib\/slurm\/[\da-f]{16}$/;

/** A trap costs a command about 35 µs, which is 30 times a builtin's own time. Scripts set their PATH early. */
const TRAPPED_COMMANDS = 2000;

/** Slurm's commands print the line that they cannot read. */
const NO_CONFIGURATION = "This job is known only to hs. Call Slurm's commands by name and not by their paths.\n";

/** dash would drop the variables that hold exported functions. With -p, bash passes them on and reads no BASH_ENV. */
export function transparentShell(): string[] {
  return existsSync("/bin/bash") ? ["/bin/bash", "-p"] : ["/bin/sh"];
}

/**
 * Makes a folder of the site in which each of these commands of Slurm is `hs __slurm NAME`. It also has `init`, which
 * puts them first in a script of hs sbatch whatever becomes of its PATH, `task-init`, which puts them first in a
 * task's login shell, and a `slurm.conf` that no real command accepts.
 */
export function writeStandIns(site: string, names: readonly string[]): string {
  const program = shellJoin([...ownProgram(), "__slurm"]);
  const start = `#!${transparentShell().join(" ")}\nexec ${program}`;
  const digest = new Bun.CryptoHasher("sha256")
    .update(`${start} ${initText("", names)} ${taskInitText("")}`)
    .digest("hex")
    .slice(0, 16);
  const folder = join(site, "lib", "slurm", digest);
  const init = join(folder, "init");
  if (existsSync(init)) return folder;
  makePrivateFolder(folder);
  for (const name of names) writeAtomically(join(folder, name), `${start} ${name} "$@"\n`, 0o700);
  writeAtomically(join(folder, "task-init"), taskInitText(folder));
  writeAtomically(join(folder, "slurm.conf"), NO_CONFIGURATION);
  // Last, since it shows that the folder is complete.
  writeAtomically(init, initText(folder, names));
  return folder;
}

/**
 * Where the shell has a DEBUG trap, that puts the folder first again before each command, for the programs that the
 * script starts too. Functions do so for the shell itself, where the trap is not in force. A script that uses
 * `$!` gets none: for a function in the background that is a subshell, which would not pass a signal on.
 */
function initText(folder: string, names: readonly string[]): string {
  const at = shellQuote(folder);
  const putFirst = `case \${PATH-} in ${at}:*) ;; *) PATH=${at}:\${PATH-} ;; esac`;
  const functions = names.map((name) => `${name}() { ${at}/${name} "$@"; }`).join("\n");
  // The groups keep these lines out of the trace of `bash -x`. The last command gives `$_` back, by which a script tells
  // whether it was sourced. The functions are read by eval, once the aliases of their names are gone.
  return `if { hs_last_word=\${_-}; ${putFirst}
if [ "\${BASH_ENV-}" != ${at}/init ]; then export HS_OUTER_BASH_ENV="\${BASH_ENV-}" BASH_ENV=${at}/init; false
else [ -n "\${BASH_VERSION-}" ] && [ -r "\${HS_OUTER_BASH_ENV-}" ]
fi; } 2>/dev/null; then . "$HS_OUTER_BASH_ENV"; fi
{ export SLURM_TASK_PID="\${SLURM_TASK_PID:-$$}"
hs_commands=0 hs_put_first=${shellQuote(`{ ${putFirst}; (( ++hs_commands < ${TRAPPED_COMMANDS} )) || trap - DEBUG; } 2>/dev/null`)}
case \${BASH_EXECUTION_STRING-} in *'$!'*) ;; *)
if [ ! -f "$0" ] || ! /usr/bin/env PATH=/usr/bin:/bin grep -qsF '$!' -- "\${ZSH_ARGZERO-$0}"; then
unalias ${names.join(" ")} || :
eval ${shellQuote(functions)}
fi ;; esac
if [ -n "\${BASH_VERSION-}\${ZSH_VERSION-}" ]; then trap "$hs_put_first" DEBUG; fi
: "$hs_last_word"; } 2>/dev/null
`;
}

/** Every bash of every task reads this, so it starts no process. */
function taskInitText(folder: string): string {
  return `if [ -r "\${HS_CLIENT_BASH_ENV-}" ]; then . "$HS_CLIENT_BASH_ENV"; fi
case $PATH in ${shellQuote(dirname(folder))}/*) ;; *) PATH=${shellQuote(folder)}:$PATH ;; esac
`;
}

export function withoutStandIns(searchPath = ""): string {
  return searchPath
    .split(":")
    .filter((folder) => !STAND_IN_FOLDER.test(folder))
    .join(":");
}

/** The different programs of this name on the PATH, but for the stand-ins. */
export function realPrograms(name: string, env: Environment): string[] {
  const folders = withoutStandIns(env.PATH).split(":");
  return [...new Set(folders.flatMap((folder) => Bun.which(name, { PATH: folder || "." }) ?? []))];
}
