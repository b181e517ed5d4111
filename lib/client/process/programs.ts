import { isProgram, ShellChooser } from "../../template/choose-shell.ts";
import { type Environment, toVariables } from "../attempt/variables.ts";

/** A task may install a program that hides the one found before. */
const REMEMBER_MS = 1000;
const MOST_REMEMBERED = 256;

/** Finds programs on a task's PATH as the shell would, and remembers them for the tasks that follow. */
export class Programs {
  private readonly paths = new Map<string, string>();
  private layer: string | undefined;
  private search: { path: string | undefined; functions: string[] } = { path: undefined, functions: [] };
  private forgetAtMs = 0;
  private chooser = new ShellChooser({});

  shells(env: Environment): ShellChooser {
    if (env[0] !== this.layer) this.readSearch(env[0] ?? "");
    return this.chooser;
  }

  /** Nothing, if it is not there or only a shell could say what the name means. */
  find(name: string, env: Environment): string | undefined {
    if (name.includes("/")) return name;
    if (env[0] !== this.layer) this.readSearch(env[0] ?? "");
    const nowMs = performance.now();
    if (nowMs >= this.forgetAtMs || this.paths.size >= MOST_REMEMBERED) {
      this.paths.clear();
      this.forgetAtMs = nowMs + REMEMBER_MS;
    }
    const path = this.paths.get(name) ?? this.lookUp(name);
    if (path) this.paths.set(name, path);
    return path;
  }

  private readSearch(layer: string): void {
    const variables = toVariables([layer]);
    const search = {
      path: variables.PATH,
      functions: Object.keys(variables).filter((name) => name.startsWith("BASH_FUNC_")),
    };
    if (!Bun.deepEquals(search, this.search)) this.paths.clear();
    this.layer = layer;
    this.search = search;
    this.chooser = new ShellChooser(variables);
  }

  private lookUp(name: string): string | undefined {
    const { path, functions } = this.search;
    if (functions.includes(`BASH_FUNC_${name}%%`) || functions.includes(`BASH_FUNC_${name}()`)) return undefined;
    for (const folder of path?.split(":") ?? []) {
      // What a relative entry holds depends on the task's folder.
      if (!folder.startsWith("/")) return undefined;
      if (isProgram(`${folder}/${name}`)) return `${folder}/${name}`;
    }
    return undefined;
  }
}
