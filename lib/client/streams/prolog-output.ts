import { LineBuffer } from "../../output/line-buffer.ts";
import type { Room } from "../../output/piece.ts";
import type { PipeConsumer } from "./output-pipe.ts";

const DIRECTIVE = /^(?:export[ \t]+([A-Za-z_]\w*)=([^\0\n]*?)|unset[ \t]+([A-Za-z_]\w*)[ \t]*)\r?\n?$/;

/**
 * Reads a prolog's standard output as Slurm does: `export NAME=value` and `unset NAME` change `env`, and
 * `print TEXT` writes the text. Other lines pass through.
 */
export function readPrologOutput(env: Record<string, string>, next: PipeConsumer): PipeConsumer {
  const lines = new LineBuffer();
  const obey = (line: string): string => {
    const [directive, name, value = "", unset] = DIRECTIVE.exec(line) ?? [];
    if (name) env[name] = Buffer.from(value, "latin1").toString();
    if (unset) delete env[unset];
    return directive ? "" : line.replace(/^print /, "");
  };
  const read = (bytes: Uint8Array | undefined): Room => {
    // As latin1, the bytes that pass through stay as they were.
    const text = Buffer.from(bytes ?? []).toString("latin1");
    const rest = text.replace(/[^\n]+\n?/g, obey);
    return rest ? next.write(Buffer.from(rest, "latin1")) : undefined;
  };
  return {
    write: (bytes) => read(lines.push(bytes)),
    flush() {
      const room = read(lines.flush());
      return next.flush() ?? room;
    },
  };
}
