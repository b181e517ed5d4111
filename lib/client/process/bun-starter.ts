import { readSync } from "node:fs";
import { toBytes } from "../../system/raw-text.ts";
import { ShellChooser } from "../../template/choose-shell.ts";
import { toVariables, type Variables } from "../attempt/variables.ts";
import type { ScratchSpace } from "../streams/scratch-space.ts";
import { type Child, type Command, type Exit, killedBy, type Pipe, type Starter } from "./starter.ts";

/** Works wherever Bun does. Each process gets a session of its own, since Bun cannot make a group alone. */
export class BunStarter implements Starter {
  /** From descriptor 3 on. */
  private readonly inherited: (number | "ignore")[];

  constructor(
    private readonly scratch: () => ScratchSpace,
    descriptors: readonly number[],
  ) {
    const length = Math.max(2, ...descriptors) - 2;
    this.inherited = Array.from({ length }, (_, i) => (descriptors.includes(i + 3) ? i + 3 : "ignore"));
  }

  start({ program, argv, cwd, env, stdio }: Command, onExit: (exit: Exit) => void): Child {
    const variables = toVariables(env);
    const opening = env.every((layer) => layer.isWellFormed()) ? [] : restoringBytes(variables);
    const child = Bun.spawn([...opening, program, ...argv.slice(1)], {
      argv0: opening[0] ?? argv[0],
      cwd,
      env: variables,
      stdio: [stdio[0] ?? "ignore", stdio[1], stdio[2], ...this.inherited],
      detached: true,
    });
    void child.exited.then((code) => {
      const cpuMs = Number(child.resourceUsage()?.cpuTime.total ?? 0) / 1000;
      setImmediate(onExit, child.exitCode === null ? killedBy(code - 128, cpuMs) : { status: code, cpuMs });
    });
    return child;
  }

  openPipe(): Pipe {
    return this.scratch().openFifo();
  }

  read({ readFd }: Pipe, buffer: Uint8Array): number | undefined {
    try {
      return readSync(readFd, buffer, 0, buffer.length, null);
    } catch {
      return undefined;
    }
  }

  recycle(pipe: Pipe): void {
    this.scratch().recycleFifo(pipe);
  }

  close(): void {}
}

/** Bun passes only UTF-8. This spells other values in octal, and gives the words of a shell that turns them back. */
function restoringBytes(variables: Variables): string[] {
  let script = "";
  for (const [name, value] of Object.entries(variables)) {
    if (value.isWellFormed() || !/^[A-Za-z_]\w*$/.test(name)) continue;
    variables[name] = Array.from(toBytes(value), (byte) => `\\0${byte.toString(8).padStart(3, "0")}`).join("");
    script += `${name}=$(printf %b. "$${name}"); ${name}=\${${name}%.}; `;
  }
  return [...new ShellChooser(variables).keepingFunctions("exec"), "-c", `${script}exec "$@"`, "sh"];
}
