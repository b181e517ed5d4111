import { isConversing } from "../../../system/conversation.ts";
import { type Child, type Exit, killedBy } from "../starter.ts";
import type { Libc } from "./libc.ts";

const [P_ALL, WNOHANG, WEXITED, WNOWAIT] = [0, 1, 4, 0x1000000];
const [SIG_UNBLOCK, SIGCHLD] = [1, 17];
/** The place of `si_pid` in a `siginfo_t` read as 32-bit numbers. */
const SI_PID = 4;
/** The timer keeps the process alive, which a signal's listener does not. */
const BACKSTOP_MS = 1000;
const MOST_IN_A_TURN = 32;

type Listener = (exit: Exit) => void;

/** Collects the exits of processes that the runtime does not know of, and leaves those that it does know alone. */
export class Children {
  /** Side by side, with 0 for a free place. Right after a start, a `Map` is slower, since its code is not cached. */
  private readonly pids: number[] = [];
  private readonly listeners: (Listener | undefined)[] = [];
  private readonly info = new Int32Array(32);
  private readonly status = new Int32Array(1);
  /** A `struct rusage`, which opens with two times in seconds and microseconds of 64 bits each. */
  private readonly usage = new Uint32Array(36);
  private backstop: ReturnType<typeof setInterval> | undefined;
  /** Threads are starting this many processes, whose ids are not known yet. */
  private expected = 0;
  private metStranger = false;
  private isGivingWay = false;

  constructor(private readonly libc: Libc) {
    const signals = new Uint32Array(32);
    signals[0] = 1 << (SIGCHLD - 1);
    libc.pthread_sigmask(SIG_UNBLOCK, signals, null);
    process.on("SIGCHLD", this.collect);
  }

  /** Returns `pid`. */
  add(pid: number, onExit: Listener): number {
    const { pids } = this;
    let at = 0;
    while (at < pids.length && pids[at] !== 0) at++;
    pids[at] = pid;
    this.listeners[at] = onExit;
    if (!this.backstop) this.keepAlive();
    return pid;
  }

  /** With `onExit`, that replaces its listener. */
  child(pid: number, onExit?: Listener): Child {
    const { pids } = this;
    if (onExit) this.listeners[pids.indexOf(pid)] = onExit;
    return {
      pid,
      unref: (): void => {
        if (pids.includes(pid)) pids[pids.indexOf(pid)] = 0;
      },
    };
  }

  /** Call before a thread starts a process, and `arrived` afterwards. */
  expect(): void {
    this.expected++;
    this.keepAlive();
  }

  /** It may have exited, and its signal been handled, before it was added. */
  arrived(): void {
    this.expected--;
    if (this.metStranger) setImmediate(this.collect);
    this.metStranger = false;
  }

  close(): void {
    process.off("SIGCHLD", this.collect);
    clearInterval(this.backstop);
  }

  private keepAlive(): void {
    this.backstop ??= setInterval(() => {
      this.collect();
      if (this.expected > 0 || this.pids.some(Boolean)) return;
      clearInterval(this.backstop);
      this.backstop = undefined;
    }, BACKSTOP_MS);
  }

  /** Signals that come together are delivered as one, so this asks who has exited. */
  private readonly collect = (): void => {
    if (this.isGivingWay) return;
    const { libc, info, pids } = this;
    for (let count = 0; ; count++) {
      if (count >= (isConversing() ? 1 : MOST_IN_A_TURN)) {
        this.giveWay();
        return;
      }
      info[SI_PID] = 0;
      libc.waitid(P_ALL, 0, info, WEXITED | WNOHANG | WNOWAIT);
      const pid = info[SI_PID] as number;
      if (pid === 0) return;
      let at = 0;
      while (at < pids.length && pids[at] !== pid) at++;
      if (!this.reap(at)) break;
    }
    // A child that is not ours hides the rest until its owner collects it, which may be never.
    this.metStranger = true;
    for (const at of pids.keys()) this.reap(at);
  };

  /** A listener may start the next process, so exits can keep coming, and their signals run before any timer. */
  private giveWay(): void {
    this.isGivingWay = true;
    // Twice, so that what the listeners and the timers have set off comes first, such as storing results.
    setImmediate(setImmediate, () => {
      this.isGivingWay = false;
      this.collect();
    });
  }

  private reap(at: number): boolean {
    const { usage } = this;
    const pid = this.pids[at];
    if (!pid || this.libc.wait4(pid, this.status, WNOHANG, usage) !== pid) return false;
    const status = this.status[0] as number;
    const seconds = (usage[0] as number) + (usage[4] as number);
    const cpuMs = seconds * 1000 + ((usage[2] as number) + (usage[6] as number)) / 1000;
    const onExit = this.listeners[at] as Listener;
    this.pids[at] = 0;
    this.listeners[at] = undefined;
    onExit(status & 0x7f ? killedBy(status & 0x7f, cpuMs) : { status: (status >> 8) & 0xff, cpuMs });
    return true;
  }
}
