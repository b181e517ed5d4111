import { constants } from "node:os";
import { STATUS } from "../../task/status.ts";
import type { Environment } from "../attempt/variables.ts";

export interface Command {
  /** The path of the program, which is not searched for. */
  program: string;
  argv: string[];
  cwd: string;
  env: Environment;
  /** With no standard input it reads /dev/null. */
  stdio: [stdin: number | undefined, stdout: number, stderr: number];
  /** It is likely to make groups that must be ended with it, and only a session keeps track of every one. */
  session: boolean;
}

export interface Exit {
  /** The exit code, or minus the signal's number. */
  status: number;
  signal?: string;
  cpuMs: number;
}

export interface Child {
  pid: number;
  /** Lets the client end without waiting for it. */
  unref(): void;
}

/** A real pipe, which a task can open again as /dev/stdout. */
export interface Pipe {
  /** Never blocks. */
  readFd: number;
  writeFd: number;
  /** If it is a named pipe. */
  path?: string;
}

/** Starts processes, each as the leader of a new process group, with no signal blocked or ignored. */
export interface Starter {
  /** Fails with the system's error. `onExit` is never called before the caller has had the child. */
  start(command: Command, onExit: (exit: Exit) => void): Child | Promise<Child>;
  /** Whether a start now would hold the client up for nothing. If so, `onFree` is told when that has passed. */
  isBusy?(onFree: () => void): boolean;
  openPipe(): Pipe;
  /** The number of bytes: 0 at the end, and nothing if the pipe is empty but still open. */
  read(pipe: Pipe, buffer: Uint8Array): number | undefined;
  /** Takes back, with its read end still open, a pipe that has been read to its end. */
  recycle(pipe: Pipe): void;
  close(): void;
}

export function killedBy(signalNumber: number, cpuMs: number): Exit {
  const name = Object.entries(constants.signals).find(([, number]) => number === signalNumber)?.[0];
  return { status: name === "SIGHUP" ? STATUS.hangup : -signalNumber, signal: name ?? `signal ${signalNumber}`, cpuMs };
}
