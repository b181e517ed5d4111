// What an attempt would have done at the end of each of a batch of short tasks, all of which exited with 0.
import type { Piece, Room } from "../../output/piece.ts";
import type { TaskResult } from "../../task/task.ts";
import type { Place } from "../attempt/node-text.ts";
import type { Chunk } from "../process/libc/libc-slot.ts";
import type { LibcStarter } from "../process/libc/libc-starter.ts";
import { TaskOutput } from "../streams/task-output.ts";
import type { TaskContext } from "../task-context.ts";
import type { ShortTask } from "./short-task.ts";

export function passOutputOn(tasks: ShortTask[], context: TaskContext): Room {
  const { destination } = context;
  const isShaped = destination.lines || destination.label;
  return destination.inOneWrite(() => {
    let room: Room;
    for (const task of tasks) {
      const { id, chunks, place, cwd } = task;
      if (!chunks) continue;
      if (isShaped) {
        const output = new TaskOutput(place.task, context, { cwd, place });
        room = output.takeOver({ pieces: piecesOf(task), pipes: {} }).rooms.findLast(Boolean) ?? room;
      } else for (const chunk of chunks) room = destination.write(id, chunk.stream, bytesOf(chunk)) ?? room;
    }
    return room;
  });
}

export function forEachResult(
  tasks: ShortTask[],
  context: TaskContext,
  use: (place: Place, result: TaskResult) => void,
): void {
  const guard = context.guard();
  const { groupExists } = context.starter() as LibcStarter;
  context.activity.atMs = performance.now();
  for (const task of tasks) {
    guard.leaderExited(task.pid, task.hasBackground, groupExists);
    const { id, command, startAt } = task;
    const durationMs = task.exitedAtMs - task.startMs;
    use(task.place, { id, command, startAt, exitStatus: 0, cpuMs: task.exit?.cpuMs, durationMs });
  }
}

export function piecesOf({ chunks = [] }: ShortTask): Piece[] {
  return chunks.map((chunk) => ({ stream: chunk.stream, bytes: bytesOf(chunk) }));
}

function bytesOf({ block, from, to }: Chunk): Uint8Array {
  return new Uint8Array(block.buffer, from, to - from);
}
