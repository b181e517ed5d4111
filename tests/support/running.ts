import { sendSignal } from "./processes.ts";
import { until } from "./until.ts";

export interface StartOptions {
  /** Written and closed. `"open"` leaves it open for `write` and `endInput`. Absent, it is /dev/null. */
  stdin?: string | Uint8Array;
  /** Set over the sandbox's environment; undefined removes a variable. */
  env?: Record<string, string | undefined>;
  cwd?: string;
}

export interface Outcome {
  /** Null after death by a signal. */
  code: number | null;
  signal: string | null;
  stdout: string;
  stderr: string;
  stdoutBytes: Buffer;
  /** The lines of stdout, without their newlines. */
  lines: string[];
}

/** A child that outlives the process may hold its output open, and must not hold up the test. */
const OUTPUT_GRACE_MS = 1000;

/** A process in a session of its own, with its output captured. */
export class Running {
  readonly pid: number;
  readonly exited: Promise<Outcome>;
  readonly #child: Bun.Subprocess;
  readonly #stdout: Uint8Array[] = [];
  readonly #stderr: Uint8Array[] = [];

  constructor(command: string[], { stdin, env, cwd }: StartOptions) {
    const input = stdin === undefined ? "ignore" : stdin === "open" ? "pipe" : Buffer.from(stdin);
    const child = Bun.spawn(command, { cwd, env, stdin: input, stdout: "pipe", stderr: "pipe", detached: true });
    this.#child = child;
    this.pid = child.pid;
    this.exited = this.#outcome(
      Promise.all([collect(child.stdout, this.#stdout), collect(child.stderr, this.#stderr)]),
    );
  }

  /** What it has printed so far. */
  get stdout(): string {
    return Buffer.concat(this.#stdout).toString();
  }

  get stderr(): string {
    return Buffer.concat(this.#stderr).toString();
  }

  get running(): boolean {
    return this.#child.exitCode === null && this.#child.signalCode === null;
  }

  /** Waits until either stream shows `expected`. */
  async printed(expected: string | RegExp): Promise<void> {
    const shows = (text: string) => (typeof expected === "string" ? text.includes(expected) : expected.test(text));
    await until(() => shows(this.stdout) || shows(this.stderr), {
      what: () => `${expected} in:\n${this.stdout}${this.stderr}`,
    });
  }

  async write(input: string | Uint8Array): Promise<void> {
    const sink = this.#child.stdin as Bun.FileSink;
    sink.write(input);
    await sink.flush();
  }

  async endInput(): Promise<void> {
    await (this.#child.stdin as Bun.FileSink).end();
  }

  kill(signal: NodeJS.Signals = "SIGTERM"): void {
    if (this.running) sendSignal(this.pid, signal);
  }

  /** Signals its whole process group, as a terminal does. */
  killGroup(signal: NodeJS.Signals): void {
    if (this.running) sendSignal(-this.pid, signal);
  }

  /** Signals it and waits for its end. */
  stop(signal: NodeJS.Signals = "SIGTERM"): Promise<Outcome> {
    this.kill(signal);
    return this.exited;
  }

  async #outcome(output: Promise<unknown>): Promise<Outcome> {
    await this.#child.exited;
    await Promise.race([output, new Promise((resolve) => setTimeout(resolve, OUTPUT_GRACE_MS).unref())]);
    const { stdout, stderr } = this;
    return {
      code: this.#child.exitCode,
      signal: this.#child.signalCode,
      stdout,
      stderr,
      stdoutBytes: Buffer.concat(this.#stdout),
      lines: stdout === "" ? [] : stdout.replace(/\n$/, "").split("\n"),
    };
  }
}

async function collect(stream: ReadableStream<Uint8Array>, chunks: Uint8Array[]): Promise<void> {
  for await (const chunk of stream) chunks.push(chunk);
}
