// What an attempt would have done at the end of each of a batch of short tasks, all of which exited with 0.
import type { Piece, Room, Written } from "../../output/piece.ts";
import type { TaskResult } from "../../task/task.ts";
import type { Chunk } from "../process/libc/libc-slot.ts";
import type { LibcStarter } from "../process/libc/libc-starter.ts";
import { TaskOutput } from "../streams/task-output.ts";
import type { TaskContext } from "../task-context.ts";
import type { ShortTask } from "./short-task.ts";

/** Tells of each task whether its output is written. */
export function passOutputOn(tasks: ShortTask[], context: TaskContext): { room: Room; written: Written[] } {
  const { destination } = context;
  if (destination.writeEnded) {
    const { room, written } = destination.writeEnded(joinChunks(tasks).map(toPiece));
    return { room, written: tasks.map(({ chunks }) => !chunks || written) };
  }
  const isShaped = destination.lines || destination.label;
  const room = destination.inOneWrite(() => {
    let room: Room;
    for (const short of tasks) {
      const { task, chunks, slot, kind } = short;
      if (!chunks) continue;
      if (isShaped) {
        const output = new TaskOutput(task, context, { cwd: kind.cwd, place: context.placeOf(task, slot) });
        room = output.takeOver({ pieces: piecesOf(short), pipes: {} }).rooms.findLast(Boolean) ?? room;
      } else for (const chunk of chunks) room = destination.write(task.id, chunk.stream, toPiece(chunk).bytes) ?? room;
    }
    return room;
  });
  return { room, written: tasks.map(({ task }) => destination.finish(task.id, true)) };
}

export function resultsOf(tasks: ShortTask[], context: TaskContext): TaskResult[] {
  const guard = context.guard();
  const { groupExists } = context.starter() as LibcStarter;
  context.activity.atMs = performance.now();
  return tasks.map(({ task, group, hasBackground, command, startAt, startMs, exit, exitedAtMs }) => {
    if (group) guard.leaderExited(group, hasBackground, groupExists);
    return { id: task.id, command, startAt, exitStatus: 0, cpuMs: exit?.cpuMs, durationMs: exitedAtMs - startMs };
  });
}

export function piecesOf({ chunks = [] }: ShortTask): Piece[] {
  return chunks.map(toPiece);
}

/** What tasks wrote was read into memory in the order in which they ended, so most of it lies in one stretch. */
function joinChunks(tasks: ShortTask[]): Chunk[] {
  const joined: Chunk[] = [];
  let last: Chunk | undefined;
  for (const { chunks } of tasks) {
    if (!chunks) continue;
    for (const chunk of chunks) {
      if (last?.to === chunk.from && last.block === chunk.block && last.stream === chunk.stream) last.to = chunk.to;
      else {
        last = chunk;
        joined.push(chunk);
      }
    }
  }
  return joined;
}

/** A copy, since whoever kept a view would keep the whole block. */
function toPiece({ stream, block, from, to }: Chunk): Piece {
  return { stream, bytes: new Uint8Array(block.buffer.slice(from, to)) };
}
