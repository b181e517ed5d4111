import { longTimeout } from "../../system/long-timeout.ts";
import type { Guard, Guarded } from "./guard.ts";
import { Members, SIGNAL_NUMBERS, type StopSignal } from "./process-group.ts";
import type { Child, Exit } from "./starter.ts";

/** A process that survives SIGKILL this long is stuck in the kernel, as on a dead file server. */
const UNKILLABLE_MS = 10_000;
const LONGEST_POLL_MS = 250;

export interface StepExit extends Exit {
  /** The last signal that `stop` sent. */
  stoppedBy?: StopSignal;
}

/** One command in a process group of its own. */
export class TaskProcess {
  pid = 0;
  /** Its command starts something in the background. */
  private hasBackground = false;
  /** A shell would have waited for it, and would have exited with 128 + n had it died of signal n. */
  private reportsAsShell = false;
  /** When the first process has exited; after `stop`, when all of them have. */
  readonly ended: Promise<StepExit>;
  private lastSignal: StopSignal | undefined;
  private child: Child | undefined;
  private group: Guarded | undefined;
  private members: Members | undefined;
  private readonly end: (exit: StepExit) => void;
  private exit: Exit | undefined;
  private plan: { signals: StopSignal[]; waitMs: number } | undefined;
  private cancelNextSignal: (() => void) | undefined;
  private poller: ReturnType<typeof setTimeout> | undefined;
  private over = false;

  constructor(
    private readonly taskId: string,
    private readonly guard: Guard,
  ) {
    const { promise, resolve } = Promise.withResolvers<StepExit>();
    this.ended = promise;
    this.end = resolve;
  }

  /** Takes charge of the process that a starter has made, with `exited` as its listener. */
  adopt(
    child: Child,
    group: Guarded,
    { redirections, hasBackground }: { redirections: unknown[]; hasBackground: boolean },
  ): this {
    this.hasBackground = hasBackground;
    this.reportsAsShell = redirections.length > 0;
    this.child = child;
    this.group = group;
    this.pid = child.pid;
    return this;
  }

  readonly exited = (exit: Exit): void => {
    this.exit = exit;
    if (this.members) this.awaitMembers(this.members, exit, 12);
    else this.finish(exit);
  };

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
      this.child?.unref();
      this.finish(this.exit ?? { status: -SIGNAL_NUMBERS.SIGKILL, cpuMs: 0 });
      return;
    }
    this.lastSignal = signal;
    this.members ??= new Members(this.pid, this.taskId);
    this.members.signal(signal);
    this.cancelNextSignal = longTimeout(() => this.sendNext(), signal === "SIGKILL" ? UNKILLABLE_MS : this.plan.waitMs);
  }

  /** Nothing tells a parent when its grandchildren end, so this polls. */
  private awaitMembers(members: Members, exit: Exit, pollMs: number): void {
    this.poller = setTimeout(() => {
      const live = members.live();
      if (live.length === 0) {
        // In case the table could not be read.
        members.signal("SIGKILL");
        this.finish(exit);
        return;
      }
      // A shell starts its background commands with SIGINT ignored; waiting for those to obey it is pointless.
      const bit = 1 << (SIGNAL_NUMBERS[this.lastSignal as StopSignal] - 1);
      if (live.every(({ ignoredSignals }) => ignoredSignals & bit)) this.sendNext();
      if (!this.over) this.awaitMembers(members, exit, Math.min(pollMs * 2, LONGEST_POLL_MS));
    }, pollMs);
  }

  private finish(exit: Exit): void {
    if (this.over) return;
    this.over = true;
    this.cancelNextSignal?.();
    clearTimeout(this.poller);
    // Killed from outside, a shell has had no chance to wait for its children.
    if (this.group) this.guard.leaderExited(this.group, this.hasBackground || exit.status < 0);
    if (this.lastSignal) this.end({ ...exit, stoppedBy: this.lastSignal });
    else this.end(exit.status < 0 && this.reportsAsShell ? { ...exit, status: 128 - exit.status } : exit);
  }
}
