import type { FileSink, Subprocess } from "bun";

/**
 * Writes to standard error through `cat` in a session of its own. A terminal stopped with Ctrl-S then holds up
 * the relay and not the run, and something is left to mend the terminal after `kill -9`.
 */
export class StderrRelay {
  readonly #relay: Subprocess<"pipe", 2, "ignore">;

  /** `farewell` is written when the relay is closed or this process dies. Throws if no process can be started. */
  constructor(farewell: string) {
    this.#relay = Bun.spawn(["/bin/sh", "-c", `trap '' HUP INT TERM USR1 USR2; cat; printf %s "$1"`, "sh", farewell], {
      stdio: ["pipe", 2, "ignore"],
      env: { PATH: `/usr/bin:/bin:${process.env.PATH ?? ""}` },
      cwd: "/",
      detached: true,
    });
    this.#relay.unref();
  }

  write(text: string): void {
    void this.#use((sink) => Promise.all([sink.write(text), sink.flush()]));
  }

  /** Resolves once everything has been written. */
  async close(): Promise<void> {
    this.#relay.ref();
    await this.#use((sink) => sink.end());
    await this.#relay.exited;
  }

  async #use(action: (sink: FileSink) => unknown): Promise<void> {
    try {
      await action(this.#relay.stdin);
    } catch {
      // The terminal has gone, and the run is none the worse for it.
    }
  }
}
