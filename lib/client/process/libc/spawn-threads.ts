import { threadProgram } from "../../../system/own-program.ts";
import { OUTCOME, type SpawnCall, TURN } from "./spawn-call.ts";

/** The first thread is added when the client has spent this share of a period inside `posix_spawn`, later ones sooner. */
const BUSY = { share: 0.25, periodMs: 50 };
/** So many start more processes than the client can keep track of, and need no help from it. */
const ENOUGH = 4;

/**
 * `posix_spawn` holds its thread until the new process has loaded its program, which limits one thread to a few
 * thousand starts a second. These threads wait in the client's place. None is made until there is that much to do.
 */
export class SpawnThreads {
  private readonly idle: SpawnCall[] = [];
  private count = 0;
  private running = 0;
  private onIdle: (() => void) | undefined;
  private closed = false;
  private periodStartMs = performance.now();
  private busyMs = 0;

  constructor(
    private readonly most: number,
    private readonly newCall: () => SpawnCall,
  ) {}

  /** The client itself has made a call. */
  record(startMs: number, endMs: number): void {
    this.busyMs += endMs - startMs;
    const elapsedMs = endMs - this.periodStartMs;
    if (elapsedMs < BUSY.periodMs) return;
    if (this.busyMs > (BUSY.share * elapsedMs) / (this.count + 1)) this.add();
    this.periodStartMs = endMs;
    this.busyMs = 0;
  }

  /** A thread that cannot start is never idle, and so costs nothing but its help. */
  add(): void {
    if (this.count >= this.most) return;
    this.count++;
    const call = this.newCall();
    const worker = new Worker(threadProgram("./lib/client/process/libc/spawn-thread.ts"));
    worker.onerror = (): void => {};
    worker.postMessage(call.shared);
    worker.unref();
    void clientsTurn(call).then(() => {
      this.running++;
      this.release(call);
    });
  }

  /** Whether the next call had better wait for a thread. If so, `onIdle` is told when there is one. */
  areBusy(onIdle: () => void): boolean {
    if (this.idle.length > 0 || this.running < Math.max(this.most, ENOUGH)) return false;
    this.onIdle = onIdle;
    return true;
  }

  /** The call of a thread that has nothing to do, if there is one. Give it back with `release`. */
  take(): SpawnCall | undefined {
    return this.idle.pop();
  }

  make(call: SpawnCall): Promise<unknown> {
    pass(call, TURN.thread);
    return clientsTurn(call);
  }

  release(call: SpawnCall): void {
    this.idle.push(call);
    if (this.closed) this.close();
    else if (this.onIdle) queueMicrotask(this.onIdle);
    this.onIdle = undefined;
  }

  close(): void {
    this.closed = true;
    for (const call of this.idle.splice(0)) {
      pass(call, TURN.closed);
      call.free();
    }
  }
}

function pass({ shared }: SpawnCall, turn: number): void {
  Atomics.store(shared.outcome, OUTCOME.turn, turn);
  Atomics.notify(shared.outcome, OUTCOME.turn);
}

async function clientsTurn({ shared }: SpawnCall): Promise<void> {
  while (Atomics.load(shared.outcome, OUTCOME.turn) === TURN.thread) {
    await Atomics.waitAsync(shared.outcome, OUTCOME.turn, TURN.thread).value;
  }
}
