import type { HsError } from "../../errors.ts";
import { allWritten, type Piece, type Room, type Stream, type Written } from "../../output/piece.ts";
import { createOutputSink } from "../../output/sink.ts";
import { openTargets } from "../../output/targets.ts";
import type { ClientSettings } from "../settings.ts";

const FINAL = { final: true };

/** Where the output goes of tasks that have no files of their own. */
export interface Destination {
  /** It must be given whole lines. */
  lines: boolean;
  label: boolean;
  /** Both streams end up in one file as they come, so one pipe for both keeps their order. */
  joined: boolean;
  /** Descriptors that tasks can write to themselves. */
  sharedFds: Partial<Record<Stream, number>>;
  /** A task arrived. */
  expect(taskId: string): void;
  write(taskId: string, stream: Stream, bytes: Uint8Array): Room;
  /** Runs `work`, which writes a little for each of many tasks, with as few system calls as it can. */
  inOneWrite(work: () => Room): Room;
  /** Where it does not matter which task wrote what: takes all that some tasks wrote, in place of `write` and `finish`. */
  writeEnded?(pieces: Piece[]): { room: Room; written: Written };
  /** Every expected task comes here once. Without `keep`, output that is not printed yet is dropped. */
  finish(taskId: string, keep: boolean): Written;
  close(): Promise<void>;
}

/** The client's own streams, or the files given for them. */
export function localDestination(settings: ClientSettings, fail: (error: HsError) => void): Destination {
  const { stdoutPath, stderrPath, appendOutput, outputMode, keepOrder, label } = settings;
  const targets = openTargets({ stdoutPath, stderrPath, append: appendOutput, fail });
  const sink = createOutputSink({
    mode: outputMode === "group" ? "group" : "line",
    ordered: keepOrder,
    targets,
    awaitsTurn: true,
  });
  const raw = outputMode === "raw" && !keepOrder && !label;
  const shared = (stream: Stream): number | undefined =>
    raw && targets[stream].isShareable() ? targets[stream].fd : undefined;
  const keys = new Map<string, number>();
  let arrivals = 0;
  const writeEnded = (pieces: Piece[]): { room: Room; written: Written } => {
    const room = pieces.map(({ stream, bytes }) => targets[stream].write(bytes)).findLast(Boolean);
    return { room, written: allWritten(pieces.map(({ stream }) => targets[stream].written())) };
  };
  return {
    lines: label || (!raw && outputMode !== "group"),
    label,
    joined: outputMode !== "group" && !keepOrder && targets.stdout === targets.stderr,
    sharedFds: { stdout: shared("stdout"), stderr: shared("stderr") },
    expect(taskId) {
      if (!keepOrder) return;
      keys.set(taskId, ++arrivals);
      sink.expect([arrivals]);
    },
    write: (taskId, stream, bytes) => sink.write(taskId, stream, bytes, keys.get(taskId)),
    inOneWrite: (work) => (keepOrder ? work() : targets.stdout.inOneWrite(work)),
    writeEnded: raw ? writeEnded : undefined,
    finish(taskId, keep) {
      if (!keep) sink.discard(taskId);
      if (!keepOrder) return sink.finish(taskId, 0, FINAL);
      const key = keys.get(taskId) ?? 0;
      keys.delete(taskId);
      return sink.finish(taskId, key, FINAL);
    },
    close: () => sink.close(),
  };
}
