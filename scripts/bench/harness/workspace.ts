import { closeSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describeError, HsError } from "../../../lib/errors.ts";
import { until } from "../../support/until.ts";
import { Child, type ChildOptions } from "./child.ts";

const LINES_A_WRITE = 10_000;
const PATIENCE_MS = 600_000;

/** A scenario's temporary folder and processes. `close` leaves nothing of either. */
export class Workspace {
  readonly folder: string;
  private readonly env: Record<string, string | undefined>;
  private readonly children = new Set<Child>();
  private readonly cleanUps: (() => unknown)[] = [];
  private closing: Promise<void> | undefined;
  private files = 0;

  constructor(parent: string) {
    try {
      this.folder = mkdtempSync(join(parent, "hs-bench-"));
    } catch (error) {
      throw new HsError(`Cannot make a folder in ${parent}: ${describeError(error)} (give another with --folder)`);
    }
    // With a home of its own, no contestant reads the user's settings.
    const inherited = Object.entries(process.env).filter(([name]) => !/^(HYPERSHELL_|PARALLEL)/.test(name));
    this.env = { ...Object.fromEntries(inherited), HOME: this.folder, SHELL: "/bin/sh" };
  }

  /** A path that nothing has yet. */
  path(kind: string): string {
    return join(this.folder, `${kind}-${++this.files}`);
  }

  /** A new file with a line for each number from 1 to `count`. */
  writeLines(count: number, line: (n: number) => string = String): string {
    const path = this.path("lines");
    const fd = openSync(path, "w");
    for (let done = 0; done < count; done += LINES_A_WRITE) {
      const length = Math.min(LINES_A_WRITE, count - done);
      writeFileSync(fd, Array.from({ length }, (_, i) => `${line(done + i + 1)}\n`).join(""));
    }
    closeSync(fd);
    return path;
  }

  start(command: string[], options: ChildOptions = {}): Child {
    if (this.closing) throw new Error("Interrupted");
    const env = { ...this.env, ...options.env };
    const child = new Child(command, { ...options, env, cwd: this.folder, log: this.path("log") });
    this.children.add(child);
    child.process.exited.then(() => this.children.delete(child));
    return child;
  }

  /** Returns the milliseconds from its start to its exit. */
  time(command: string[], options?: ChildOptions): Promise<number> {
    return this.start(command, options).finished;
  }

  /** Returns its standard output. */
  async read(command: string[], options?: ChildOptions): Promise<string> {
    const output = this.path("output");
    await this.time(command, { ...options, output });
    return readFileSync(output, "utf8");
  }

  /** A throw from `condition` counts as "not yet". */
  async until(what: string, condition: () => unknown): Promise<void> {
    await until(() => this.closing !== undefined || condition(), { timeoutMs: PATIENCE_MS, what: () => what });
    if (this.closing) throw new Error("Interrupted");
  }

  /** `cleanUp` runs once the processes have ended. */
  onClose(cleanUp: () => unknown): void {
    if (this.closing) throw new Error("Interrupted");
    this.cleanUps.push(cleanUp);
  }

  close(): Promise<void> {
    this.closing ??= this.remove();
    return this.closing;
  }

  private async remove(): Promise<void> {
    await Promise.all([...this.children].map((child) => child.end()));
    await Promise.allSettled(this.cleanUps.map(async (cleanUp) => cleanUp()));
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 3 });
  }
}
