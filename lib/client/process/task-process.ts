import { longTimeout } from "../../system/long-timeout.ts";
import { STATUS } from "../../task/status.ts";
import type { Guard } from "./guard.ts";
import { liveMembers, SIGNAL_NUMBERS, type StopSignal, signalMembers } from "./process-group.ts";

/** A process that survives SIGKILL this long is stuck in the kernel, as on a dead file server. */
const UNKILLABLE_MS = 10_000;
const LONGEST_POLL_MS = 250;

export interface Launch {
  argv: string[];
  cwd: string;
  env: Record<string, string>;
  stdio: [number | "ignore", number, number];
}

export interface Exit {
  /** The exit code, or minus the signal's number. */
  status: number;
  signal?: string;
  cpuMs: number;
  /** The last signal that `stop` sent. */
  stoppedBy?: StopSignal;
}

/** One command in a session and process group of its own. */
export class TaskProcess {
  readonly pid: number;
  /** When the first process has exited; after `stop`, when all of them have. */
  readonly ended: Promise<Exit>;
  private lastSignal: StopSignal | undefined;
  private readonly child: Bun.Subprocess;
  private readonly end: (exit: Exit) => void;
  private exit: Exit | undefined;
  private plan: { signals: StopSignal[]; waitMs: number } | undefined;
  private cancelNextSignal: (() => void) | undefined;
  private poller: ReturnType<typeof setTimeout> | undefined;
  private over = false;

  /** Throws the system's error if the process cannot be started. */
  constructor(
    { argv, cwd, env, stdio }: Launch,
    private readonly guard: Guard,
  ) {
    const { promise, resolve } = Promise.withResolvers<Exit>();
    this.ended = promise;
    this.end = resolve;
    this.child = Bun.spawn(argv, { cwd, env, stdio, detached: true });
    this.pid = this.child.pid;
    guard.add(this.pid);
    void this.child.exited.then((code) => this.exited(code));
  }

  /** Sends the signals in turn, and SIGKILL last, until no process is left. */
  stop(signals: readonly StopSignal[], waitMs: number): void {
    if (this.over) return;
    // A stop that is under way gives way only to a quicker one.
    if (this.plan && this.plan.signals.length * this.plan.waitMs <= signals.length * waitMs) return;
    this.plan = { signals: signals.includes("SIGKILL") ? [...signals] : [...signals, "SIGKILL"], waitMs };
    this.sendNext();
  }

  private sendNext(): void {
    this.cancelNextSignal?.();
    const signal = this.plan?.signals.shift();
    if (!this.plan || !signal) {
      this.child.unref();
      this.finish(this.exit ?? { status: -SIGNAL_NUMBERS.SIGKILL, cpuMs: 0 });
      return;
    }
    this.lastSignal = signal;
    signalMembers(this.pid, signal);
    this.cancelNextSignal = longTimeout(() => this.sendNext(), signal === "SIGKILL" ? UNKILLABLE_MS : this.plan.waitMs);
  }

  private exited(code: number): void {
    const cpuMs = Number(this.child.resourceUsage()?.cpuTime.total ?? 0) / 1000;
    if (this.child.exitCode !== null) this.exit = { status: code, cpuMs };
    else {
      const signal = typeof this.child.signalCode === "string" ? this.child.signalCode : `signal ${code - 128}`;
      this.exit = { status: signal === "SIGHUP" ? STATUS.hangup : 128 - code, signal, cpuMs };
    }
    if (this.plan) this.awaitMembers(this.exit, 12);
    else this.finish(this.exit);
  }

  /** Nothing tells a parent when its grandchildren end, so this polls. */
  private awaitMembers(exit: Exit, pollMs: number): void {
    this.poller = setTimeout(() => {
      const members = liveMembers(this.pid);
      if (members.length === 0) {
        // In case the table could not be read.
        signalMembers(this.pid, "SIGKILL");
        this.finish(exit);
        return;
      }
      // A shell starts its background commands with SIGINT ignored; waiting for those to obey it is pointless.
      const bit = 1 << (SIGNAL_NUMBERS[this.lastSignal as StopSignal] - 1);
      if (members.every(({ ignoredSignals }) => ignoredSignals & bit)) this.sendNext();
      if (!this.over) this.awaitMembers(exit, Math.min(pollMs * 2, LONGEST_POLL_MS));
    }, pollMs);
  }

  private finish(exit: Exit): void {
    if (this.over) return;
    this.over = true;
    this.cancelNextSignal?.();
    clearTimeout(this.poller);
    this.guard.leaderExited(this.pid);
    this.end(this.lastSignal ? { ...exit, stoppedBy: this.lastSignal } : exit);
  }
}
