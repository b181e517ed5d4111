// libc/ starts processes through bun:ffi, where Linux and glibc allow it.
import { type Pointer, ptr } from "bun:ffi";
import { closeSync, constants, openSync, readdirSync, statSync } from "node:fs";
import type { Child, Command, Exit, Pipe, Starter } from "../starter.ts";
import { type CStrings, layOut } from "./c-strings.ts";
import { Children } from "./children.ts";
import { type Libc, systemError } from "./libc.ts";
import { LibcSlot, type SlotOutput } from "./libc-slot.ts";
import { makeCall, SpawnCall } from "./spawn-call.ts";
import { SpawnThreads } from "./spawn-threads.ts";

const SPAWN = { setGroup: 0x02, setSignalDefaults: 0x04, setSignalMask: 0x08, setSession: 0x80 };
const SIZEOF = { attributes: 336, signalSet: 128 };
const [F_SETFD, F_SETFL, FD_CLOEXEC, O_CLOEXEC] = [2, 4, 1, 0o2000000];

export interface LibcStarterOptions {
  /** Give every process a session, not only a group. That costs about a twentieth of a short task. */
  sessions: boolean;
  /** How many threads may help to start processes, and how many of them to make at once. */
  threads: { most: number; first: number };
  /** Those of this process that stay open in the new ones. */
  descriptors: readonly number[];
  /** For what an old libc cannot do. */
  fallback: Starter;
}

/** Starts processes with `posix_spawn`, which needs no objects, promises or copies of the environment. */
export class LibcStarter implements Starter {
  private readonly nullFd = openSync("/dev/null", "r");
  private readonly pipeFds = new Int32Array(2);
  private readonly attributes: Uint8Array[] = [];
  /** The read ends of pipes that are empty and have no writer. */
  private readonly sparePipes: number[] = [];
  private readonly ownFds = openSync("/proc/self/fd", "r");
  private readonly fdNames: Uint8Array[] = [];
  private readonly children: Children;
  private readonly newCall: () => SpawnCall;
  private readonly call: SpawnCall;
  private readonly threads: SpawnThreads | undefined;
  private readonly fallback: Starter;

  constructor(
    private readonly libc: Libc,
    { sessions, threads, descriptors, fallback }: LibcStarterOptions,
  ) {
    // All that the runtime opens closes on exec. With the inherited ones marked too, no start has to close any.
    for (const fd of readdirSync("/proc/self/fd").map(Number)) if (fd > 2) libc.fcntl(fd, F_SETFD, FD_CLOEXEC);
    for (const fd of descriptors) libc.fcntl(fd, F_SETFD, 0);
    const attributes = {
      group: this.makeAttributes(sessions ? SPAWN.setSession : SPAWN.setGroup),
      session: this.makeAttributes(SPAWN.setSession),
    };
    this.fallback = fallback;
    this.children = new Children(libc);
    // The collector holds /proc/self/statm unmarked for a moment, in which another thread may start a process.
    const closeFrom = threads.most > 0 ? Math.max(2, ...descriptors) + 1 : undefined;
    this.newCall = () => new SpawnCall(libc, attributes, this.nullFd, closeFrom);
    this.call = this.newCall();
    if (threads.most > 0) this.threads = new SpawnThreads(threads.most, this.newCall);
    for (let i = 0; i < threads.first; i++) this.threads?.add();
  }

  /** An old libc cannot change a new process's folder. */
  canStartIn(cwd: string): boolean {
    return this.libc.addChdir !== undefined || isOwnFolder(cwd);
  }

  start(command: Command, onExit: (exit: Exit) => void): Child | Promise<Child> {
    const { call, threads } = this;
    if (!this.canStartIn(command.cwd)) return this.fallback.start(command, onExit);
    const threadCall = threads?.take();
    if (threads && threadCall) {
      const pid = this.makeOnThread(threads, threadCall, () => threadCall.prepare(command), onExit);
      return pid.then((pid) => this.children.child(pid));
    }
    call.prepare(command);
    return this.children.child(this.makeHere(call, onExit));
  }

  isBusy(onFree: () => void): boolean {
    return this.threads?.areBusy(onFree) ?? false;
  }

  layOut(text: string): CStrings {
    return layOut(this.libc, text);
  }

  openSlot(number: number, output: SlotOutput): LibcSlot {
    const openReader = (): number => {
      const { readFd, writeFd } = this.openPipe();
      closeSync(writeFd);
      return readFd;
    };
    return new LibcSlot(this.libc, this.newCall(), openReader, { number, output });
  }

  /** Starts the process that a slot's call is prepared for, and gives its pid. Otherwise it is like `start`. */
  make(call: SpawnCall, onExit: (exit: Exit) => void): number | Promise<number> {
    const { threads } = this;
    const threadCall = threads?.take();
    if (!threads || !threadCall) return this.makeHere(call, onExit);
    return this.makeOnThread(threads, threadCall, () => threadCall.borrow(call), onExit);
  }

  /** The runtime's `kill` makes three system calls. */
  readonly groupExists = (leader: number): boolean => this.libc.kill(-leader, 0) === 0;

  /** Replaces the listener of a process that is running. */
  listen(pid: number, onExit: (exit: Exit) => void): Child {
    return this.children.child(pid, onExit);
  }

  /** Opening a spare pipe anew for writing takes half the system calls that a new pipe does. */
  openPipe(): Pipe {
    const { libc, pipeFds } = this;
    const spare = this.sparePipes.pop();
    if (spare !== undefined) {
      this.fdNames[spare] ??= Buffer.from(`${spare}\0`);
      const writeFd = libc.openat(this.ownFds, this.fdNames[spare], constants.O_WRONLY | O_CLOEXEC);
      if (writeFd >= 0) return { readFd: spare, writeFd };
      closeSync(spare);
    }
    if (libc.pipe2(pipeFds, O_CLOEXEC) !== 0) throw systemError(libc, "pipe");
    const readFd = pipeFds[0] as number;
    libc.fcntl(readFd, F_SETFL, constants.O_NONBLOCK);
    return { readFd, writeFd: pipeFds[1] as number };
  }

  read({ readFd }: Pipe, buffer: Uint8Array): number | undefined {
    const count = this.libc.read(readFd, buffer, buffer.length);
    return count < 0 ? undefined : count;
  }

  recycle({ readFd }: Pipe): void {
    this.sparePipes.push(readFd);
  }

  close(): void {
    this.children.close();
    this.threads?.close();
    this.call.free();
    for (const fd of [this.nullFd, this.ownFds, ...this.sparePipes]) closeSync(fd);
  }

  private makeAttributes(leads: number): Pointer {
    // Zeros are a group of the process's own and an empty signal mask.
    const attributes = new Uint8Array(new ArrayBuffer(SIZEOF.attributes));
    this.attributes.push(attributes);
    this.libc.posix_spawnattr_setflags(attributes, SPAWN.setSignalDefaults | SPAWN.setSignalMask | leads);
    this.libc.posix_spawnattr_setsigdefault(attributes, new Uint8Array(SIZEOF.signalSet).fill(0xff));
    return ptr(attributes);
  }

  private makeHere(call: SpawnCall, onExit: (exit: Exit) => void): number {
    const { threads } = this;
    const startMs = threads ? performance.now() : 0;
    makeCall(this.libc, call.shared);
    threads?.record(startMs, performance.now());
    return this.children.add(call.result(), onExit);
  }

  private async makeOnThread(
    threads: SpawnThreads,
    call: SpawnCall,
    prepare: () => void,
    onExit: (exit: Exit) => void,
  ): Promise<number> {
    this.children.expect();
    try {
      prepare();
      await threads.make(call);
      return this.children.add(call.result(), onExit);
    } finally {
      this.children.arrived();
      threads.release(call);
    }
  }
}

function isOwnFolder(path: string): boolean {
  const [folder, own] = [path, "."].map((name) => statSync(name, { throwIfNoEntry: false }));
  return folder !== undefined && folder.ino === own?.ino && folder.dev === own.dev;
}
