import { closeSync, constants, openSync } from "node:fs";
import { ArgumentError, describeError, errorCode, HsError } from "../errors.ts";
import { lineFailureFormat } from "../input/lines.ts";
import { ownStream } from "../output/own-stream.ts";
import { writeFully } from "../system/write-fully.ts";
import type { TaskSource } from "../task/source.ts";
import type { Task } from "../task/task.ts";
import { isContinued, type Work } from "./work.ts";

/** Always appending, since the tasks' output may go to the same file. */
const APPEND = constants.O_WRONLY | constants.O_CREAT | constants.O_APPEND;

/** The tasks whose last attempt failed, written so that they can be fed back. */
export class FailureList {
  private readonly fd: number;
  private readonly format: NonNullable<TaskSource["failureFormat"]>;
  private needsHeader: boolean;

  /** A restart adds to the list of the run it continues. */
  constructor(
    private readonly path: string,
    work: Work,
  ) {
    this.format = (work.kind === "input" && work.source.failureFormat) || lineFailureFormat();
    try {
      this.fd = ownStream(path) ?? openSync(path, isContinued(work) ? APPEND : APPEND | constants.O_TRUNC);
    } catch (error) {
      throw new ArgumentError(`Cannot write the failed tasks to ${path}: ${describeError(error)}`);
    }
    this.needsHeader = ownStream(path) !== undefined || !Bun.file(this.fd).size;
  }

  add(task: Task): void {
    const header = this.needsHeader ? (this.format.header?.() ?? "") : "";
    this.needsHeader = false;
    try {
      writeFully(this.fd, header + this.format.format(task));
    } catch (error) {
      // Nobody reads the list any more, which is no reason to stop the tasks.
      if (errorCode(error) === "EPIPE") return;
      throw new HsError(`Cannot write the failed tasks to ${this.path}: ${describeError(error)}`);
    }
  }

  close(): void {
    if (ownStream(this.path) === undefined) closeSync(this.fd);
  }
}
