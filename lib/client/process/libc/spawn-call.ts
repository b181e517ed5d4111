import { type Pointer, ptr } from "bun:ffi";
import { constants, readlinkSync } from "node:fs";
import type { Command } from "../starter.ts";
import { type Block, CEnvironment, layOut } from "./c-strings.ts";
import { type Libc, systemError } from "./libc.ts";

const SIZEOF_FILE_ACTIONS = 80;
/** Descriptors are reused, so a client meets few combinations of them unless it has many slots. */
const MOST_FILE_ACTIONS = 512;

/** The places in a call's `words`. Addresses fit a double. */
const WORD = { program: 0, actions: 1, attributes: 2, argv: 3, envp: 4 } as const;
/** The places in a call's `outcome`. The pid comes first, since `posix_spawn` is given the array's address. */
export const OUTCOME = { pid: 0, errno: 1, turn: 2 } as const;

/** Who may touch a call that a thread makes. A new one is the thread's until it has started. */
export const TURN = { thread: 0, client: 1, closed: 2 } as const;

/** What a thread needs of a call. Both lie in shared memory. */
export interface SharedCall {
  words: Float64Array;
  outcome: Int32Array;
}

export function makeCall(libc: Libc, { words, outcome }: SharedCall): void {
  outcome[OUTCOME.errno] = libc.posix_spawn(
    outcome,
    words[WORD.program] as Pointer,
    words[WORD.actions] as Pointer,
    words[WORD.attributes] as Pointer,
    words[WORD.argv] as Pointer,
    words[WORD.envp] as Pointer,
  );
}

/** The program's path rides in front of the arguments. */
export function commandLine(program: string, argv: string[]): string {
  return `${program}\0${argv.join("\0")}\0`;
}

/** Places in a table of pointers, by their `halves`. */
export interface LaidOut {
  block: Block;
  /** A command line, which a null ends. */
  programAt: number;
  /** Variables besides those of the call's `environment`. */
  variablesAt: number;
  variablesEnd: number;
  session: boolean;
}

/** Stands in `stdio` for a write end of this process's pipe, which the new process opens for itself. */
export function writerOf(readFd: number): number {
  return -1 - readFd;
}

/** The arguments of one `posix_spawn`, laid out as C wants them. They are kept, and only what differs is written anew. */
export class SpawnCall {
  readonly shared: SharedCall = {
    words: new Float64Array(new SharedArrayBuffer(5 * 8)),
    outcome: new Int32Array(new SharedArrayBuffer(3 * 4)),
  };
  readonly environment: CEnvironment;
  /** Kept, since the words point into it. */
  block: Block | undefined;
  private readonly actions = new Map<number, { actions: Uint8Array; address: Pointer }>();
  private actionsCwd: string | undefined;
  private stdio: Command["stdio"] | undefined;

  constructor(
    private readonly libc: Libc,
    private readonly attributes: { group: Pointer; session: Pointer },
    private readonly nullFd: number,
    /** The new process has no descriptor from this one up, where libc can see to that. */
    private readonly closeFrom: number | undefined,
  ) {
    this.environment = new CEnvironment(libc);
  }

  /** With an old libc the process starts in this one's folder, whatever `cwd` is. */
  prepare({ program, argv, cwd, env, stdio, session }: Command): void {
    const { block, tableAt } = layOut(this.libc, commandLine(program, argv));
    this.environment.setLayers(env);
    this.prepareLaidOut({ block, programAt: tableAt, variablesAt: 0, variablesEnd: 0, session }, stdio, cwd);
  }

  prepareLaidOut(
    { block, programAt, variablesAt, variablesEnd, session }: LaidOut,
    stdio: Command["stdio"],
    cwd: string,
  ): void {
    const { words } = this.shared;
    this.block = block;
    words[WORD.program] = block.pointerAt(programAt);
    words[WORD.argv] = block.address + 4 * programAt + 8;
    words[WORD.envp] = this.environment.with(block.halves, variablesAt, variablesEnd);
    words[WORD.attributes] = session ? this.attributes.session : this.attributes.group;
    if (stdio === this.stdio && cwd === this.actionsCwd) return;
    this.stdio = undefined;
    words[WORD.actions] = this.fileActions(stdio[0] ?? this.nullFd, stdio[1], stdio[2], cwd);
    this.stdio = stdio;
  }

  /** Stands in for `other`, which must stay as it is until this has been made. */
  borrow(other: SpawnCall): void {
    this.shared.words.set(other.shared.words);
    this.stdio = undefined;
  }

  /** The pid, once the call has been made. */
  result(): number {
    const { outcome } = this.shared;
    const errno = outcome[OUTCOME.errno] as number;
    if (errno !== 0) throw systemError(this.libc, "posix_spawn", errno);
    return outcome[OUTCOME.pid] as number;
  }

  free(): void {
    for (const { actions } of this.actions.values()) this.libc.posix_spawn_file_actions_destroy(actions);
    this.actions.clear();
    this.stdio = undefined;
  }

  private fileActions(stdin: number, stdout: number, stderr: number, cwd: string): Pointer {
    const { libc } = this;
    // Three descriptors of 17 bits, with their signs, fill a double; beyond that nothing is reused.
    const isUnique = (stdin | Math.abs(stdout) | Math.abs(stderr)) < 2 ** 16;
    const key = isUnique ? (stdin * 2 ** 17 + stdout) * 2 ** 17 + stderr : Infinity;
    if (cwd !== this.actionsCwd || !isUnique || this.actions.size >= MOST_FILE_ACTIONS) this.free();
    this.actionsCwd = cwd;
    const known = this.actions.get(key);
    if (known) return known.address;

    // All zeros is an empty list. Its own ArrayBuffer keeps it from being moved.
    const actions = new Uint8Array(new ArrayBuffer(SIZEOF_FILE_ACTIONS));
    let errno = 0;
    const copy = (from: number, to: number): void => {
      if (from < 0) {
        const path = Buffer.from(`/proc/${readlinkSync("/proc/self")}/fd/${writerOf(from)}\0`);
        errno ||= libc.posix_spawn_file_actions_addopen(actions, to, path, constants.O_WRONLY, 0);
      } else if (from !== to) errno ||= libc.posix_spawn_file_actions_adddup2(actions, from, to);
    };
    // In `cmd 2>&1 >file` standard error is this process's descriptor 1, which waits in 0 while 1 is replaced.
    if (stderr === 1) copy(1, 0);
    copy(stdout, 1);
    copy(stderr === 1 ? 0 : stderr === stdout ? 1 : stderr, 2);
    copy(stdin, 0);
    errno ||= libc.addChdir?.(actions, Buffer.from(`${cwd}\0`)) ?? 0;
    if (this.closeFrom !== undefined) errno ||= libc.addCloseFrom?.(actions, this.closeFrom) ?? 0;
    if (errno !== 0) {
      libc.posix_spawn_file_actions_destroy(actions);
      throw systemError(libc, "posix_spawn", errno);
    }
    const address = ptr(actions);
    this.actions.set(key, { actions, address });
    return address;
  }
}
