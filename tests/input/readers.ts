import { expect } from "bun:test";
import { ArgumentError } from "../../lib/errors.ts";
import type { InputFile } from "../../lib/input/input-file.ts";
import type { TaskSource } from "../../lib/task/source.ts";
import type { TaskSpec } from "../../lib/task/spec.ts";

/** An input whose bytes arrive `chunkBytes` at a time. */
export function memoryFile(content: string | Uint8Array, chunkBytes = 65536): InputFile {
  const bytes = Buffer.from(content);
  return {
    label: "in",
    isSameFile: () => false,
    async *chunks() {
      for (let start = 0; start < bytes.length; start += chunkBytes) yield bytes.subarray(start, start + chunkBytes);
    },
  };
}

export async function readAll(source: TaskSource | Promise<TaskSource>): Promise<TaskSpec[]> {
  return (await Array.fromAsync((await source).read(new AbortController().signal))).flat();
}

/** The args that a source yields before it fails, and its message. */
export async function readUntilRefused(source: TaskSource | Promise<TaskSource>) {
  const args: string[] = [];
  try {
    for await (const specs of (await source).read(new AbortController().signal)) args.push(...specs.map((s) => s.args));
  } catch (error) {
    expect(error).toBeInstanceOf(ArgumentError);
    return { args, message: (error as Error).message };
  }
  throw new Error("The input was not refused");
}

/** For property tests: a parser gives a result or an error meant for the user. */
export async function expectResultOrRefusal(parse: () => unknown): Promise<void> {
  try {
    await parse();
  } catch (error) {
    expect(error).toBeInstanceOf(ArgumentError);
  }
}
