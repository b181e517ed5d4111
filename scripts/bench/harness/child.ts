import { closeSync, openSync, readFileSync } from "node:fs";
import { basename } from "node:path";
import type { Subprocess } from "bun";
import { signalGroup } from "../../../lib/system/signal-group.ts";

const GRACE_MS = 5000;
const SHOWN_LOG_LINES = 8;

export interface ChildOptions {
  env?: Record<string, string | undefined>;
  /** A file to read. */
  input?: string;
  /** Standard input stays open until `feed`. */
  fed?: boolean;
  /** A file to append to. */
  output?: string;
  onMessage?(message: unknown): void;
}

/** A process that leads its own group, so that it can be ended with all it has started. */
export class Child {
  readonly process: Subprocess;
  /** How long it ran. Rejects, with the end of its standard error, unless it exits with 0. */
  readonly finished: Promise<number>;

  constructor(
    private readonly command: string[],
    private readonly options: ChildOptions & { cwd: string; log: string },
  ) {
    const { cwd, env, input, fed, output, log, onMessage } = options;
    const stdin = openSync(input ?? "/dev/null", "r");
    const stdout = openSync(output ?? "/dev/null", "a");
    const stderr = openSync(log, "a");
    const startMs = performance.now();
    try {
      const streams = { stdin: fed ? ("pipe" as const) : stdin, stdout, stderr, ipc: onMessage };
      this.process = Bun.spawn(command, { cwd, env, detached: true, ...streams });
    } finally {
      for (const fd of [stdin, stdout, stderr]) closeSync(fd);
    }
    this.finished = this.process.exited.then((code) => {
      if (code !== 0) throw this.failure(`ended with ${this.process.signalCode ?? `status ${code}`}`);
      return performance.now() - startMs;
    });
    // Nobody waits for those that are ended after another has failed.
    this.finished.catch(() => {});
  }

  async feed(text: string): Promise<void> {
    const sink = this.process.stdin as Bun.FileSink;
    sink.write(text);
    await sink.end();
  }

  /** Waits for `work`, which cannot succeed once this process has gone. */
  during<T>(work: Promise<T>): Promise<T> {
    return Promise.race([work, this.finished.then(() => Promise.reject(this.failure("ended early")))]);
  }

  async end(): Promise<void> {
    const { pid, exited } = this.process;
    signalGroup(pid, "SIGTERM");
    const timer = setTimeout(() => signalGroup(pid, "SIGKILL"), GRACE_MS);
    await exited;
    clearTimeout(timer);
    signalGroup(pid, "SIGKILL");
  }

  private failure(what: string): Error {
    const [program = "", ...args] = this.command;
    const said = readFileSync(this.options.log, "utf8").trimEnd().split("\n").slice(-SHOWN_LOG_LINES);
    return new Error([`${[basename(program), ...args].join(" ")} ${what}`, ...said].join("\n").trimEnd());
  }
}
