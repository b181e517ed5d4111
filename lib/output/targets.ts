import { fstatSync, type Stats, statSync } from "node:fs";
import { ArgumentError, type HsError } from "../errors.ts";
import { ownStream } from "./own-stream.ts";
import { cannotWrite, type OnFailure, Target } from "./target.ts";

export interface TargetsOptions {
  fail: OnFailure;
  /** Absent: the process's own stream. */
  stdoutPath?: string;
  stderrPath?: string;
  /** Add to the files instead of emptying them first. */
  append?: boolean;
}

/** Where the two streams of all tasks go. They are one target if they are one file, which keeps their order. */
export interface Targets {
  stdout: Target;
  stderr: Target;
  /** Only the first failure is passed on. */
  fail(error: HsError): void;
  close(): Promise<void>;
}

export function openTargets(options: TargetsOptions): Targets {
  const { stdoutPath = "/dev/stdout", stderrPath = "/dev/stderr", append = false } = options;
  let failed = false;
  const fail = (error: HsError): void => {
    if (failed) return;
    failed = true;
    options.fail(error);
  };
  const stdout = openTarget(stdoutPath, append, fail);
  try {
    const joined = stdout.isSameFile(identify(stderrPath));
    const stderr = joined ? stdout : openTarget(stderrPath, append, fail);
    const close = async (): Promise<void> => {
      await Promise.all([stdout.close(), joined || stderr.close()]);
    };
    return { stdout, stderr, fail, close };
  } catch (error) {
    stdout.close();
    throw error;
  }
}

function openTarget(path: string, append: boolean, fail: OnFailure): Target {
  const fd = ownStream(path);
  try {
    if (fd === undefined) return Target.open(path, append, fail);
    return new Target(fd, fd === 1 ? "standard output" : "standard error", fail);
  } catch (error) {
    throw new ArgumentError(cannotWrite(path, error).message, { cause: error });
  }
}

/** What is at `path`, if anything. */
export function identify(path: string): Stats | undefined {
  const fd = ownStream(path);
  try {
    return fd === undefined ? statSync(path) : fstatSync(fd);
  } catch {
    return undefined;
  }
}
