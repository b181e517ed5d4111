import { Database, type SQLQueryBindings } from "bun:sqlite";
import { onTestFinished } from "bun:test";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { processesWith, sendSignal } from "./processes.ts";
import { SYSTEM_PATH } from "./requires.ts";
import { type Outcome, Running, type StartOptions } from "./running.ts";
import { until } from "./until.ts";

export const PROJECT_ROOT = resolve(import.meta.dir, "../..");

/** The program under test: the one named by `HS_BINARY`, or else the sources. */
const PROGRAM = resolve(process.env.HS_BINARY || join(PROJECT_ROOT, "scripts/launcher.sh"));

/** A private home, site and working folder, and a clean environment with `hs` on its PATH. */
export class Sandbox {
  readonly root = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "hs-test-")));
  readonly home = join(this.root, "home");
  /** The default site of that home. `hs` creates it. */
  readonly site = join(this.home, ".hypershell");
  readonly database = join(this.site, "lib/main.db");
  readonly cwd = join(this.root, "work");
  /** First on PATH: holds `hs`, `hsx` and `hyper-shell`. */
  readonly bin = join(this.root, "bin");
  readonly hs = join(this.bin, "hs");
  readonly env: Record<string, string | undefined> = {
    HOME: this.home,
    HYPERSHELL_SITE: this.site,
    PATH: `${this.bin}:${SYSTEM_PATH}`,
    TMPDIR: join(this.root, "tmp"),
    USER: process.env.USER,
    LANG: "C.UTF-8",
    TZ: "UTC",
    // Every descendant inherits this, which is how `remove` finds those that have left their process group.
    HS_TEST_SANDBOX: this.root,
  };
  readonly #started: Running[] = [];

  constructor() {
    for (const folder of [this.home, this.cwd, this.bin, join(this.root, "tmp")]) fs.mkdirSync(folder);
    for (const name of ["hs", "hsx", "hyper-shell"]) fs.symlinkSync(PROGRAM, join(this.bin, name));
  }

  /** Runs `hs` to its end. */
  run(args: string[], options?: StartOptions): Promise<Outcome> {
    return this.start(args, options).exited;
  }

  start(args: string[], options?: StartOptions): Running {
    return this.spawn([this.hs, ...args], options);
  }

  /** Runs shell text to its end. Use it where real pipes matter: a captured stream is a socket. */
  sh(script: string, options?: StartOptions): Promise<Outcome> {
    return this.spawn(["/bin/sh", "-c", script], options).exited;
  }

  /** Starts any program. */
  spawn(command: string[], { stdin, env, cwd = "." }: StartOptions = {}): Running {
    const running = this.launch(command, { stdin, env: { ...this.env, ...env }, cwd: this.path(cwd) });
    this.#started.push(running);
    return running;
  }

  protected launch(command: string[], options: StartOptions): Running {
    return new Running(command, options);
  }

  /** Here and below, a relative name is in the working folder. */
  path(...names: string[]): string {
    return resolve(this.cwd, ...names);
  }

  /** Creates the folders above it too. Returns its path. */
  write(name: string, content: string | Uint8Array, mode?: number): string {
    const path = this.path(name);
    fs.mkdirSync(dirname(path), { recursive: true });
    fs.writeFileSync(path, content, { mode });
    return path;
  }

  read(name: string): string {
    return fs.readFileSync(this.path(name), "utf8");
  }

  /** A file's lines that are not empty; none if it does not exist. */
  lines(name: string): string[] {
    return this.exists(name) ? this.read(name).split("\n").filter(Boolean) : [];
  }

  exists(name: string): boolean {
    return fs.existsSync(this.path(name));
  }

  /** Runs one statement on the site's SQLite database. */
  query<T = Record<string, string | number | null>>(sql: string, ...parameters: SQLQueryBindings[]): T[] {
    using database = new Database(this.database, { readwrite: true, create: false });
    database.run("PRAGMA busy_timeout = 10000");
    return database.query<T, SQLQueryBindings[]>(sql).all(...parameters);
  }

  /** The live processes that descend from this sandbox. */
  processes(): number[] {
    return processesWith(`HS_TEST_SANDBOX=${this.root}`);
  }

  async remove(): Promise<void> {
    for (const running of this.#started) running.killGroup("SIGKILL");
    await until(() => {
      const pids = this.processes();
      for (const pid of pids) sendSignal(pid, "SIGKILL");
      return pids.length === 0;
    });
    fs.rmSync(this.root, { recursive: true, force: true, maxRetries: 3 });
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.remove();
  }
}

/**
 * A sandbox that is removed when the current test ends. A concurrent test, which has no such hook, writes
 * `await using box = new Sandbox()`; a suite that shares one calls `remove` in `afterAll`.
 */
export function sandbox(): Sandbox {
  const box = new Sandbox();
  onTestFinished(() => box.remove());
  return box;
}
