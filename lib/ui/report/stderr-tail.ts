import { stat } from "node:fs/promises";

const TAIL_BYTES = 1500;
const TAIL_LINES = 12;

/** The last lines of a captured file, without colours. Undefined if it cannot be read on this host. */
export async function stderrTail(path: string): Promise<string | undefined> {
  try {
    const file = await stat(path);
    // A task may have been given a pipe or a device, and reading that could wait for ever.
    if (!file.isFile()) return undefined;
    const text = await Bun.file(path)
      .slice(Math.max(0, file.size - TAIL_BYTES), file.size)
      .text();
    const lines = Bun.stripANSI(text)
      .trimEnd()
      .split(/\r\n?|\n/);
    const cut = file.size > TAIL_BYTES || lines.length > TAIL_LINES;
    return `${cut ? "…" : ""}${lines.slice(-TAIL_LINES).join("\n")}`;
  } catch {
    return undefined;
  }
}
