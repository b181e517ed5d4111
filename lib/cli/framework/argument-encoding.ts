import { ArgumentError } from "../../errors.ts";
import { readSystemFile } from "../../system/system-file.ts";
import { excerpt } from "../../units/excerpt.ts";

const REPLACEMENT = "\uFFFD";

/** The runtime replaces bytes that are not UTF-8, after which a file's name would name another file. */
export function refuseMangledArguments(argv: readonly string[]): void {
  const suspects = argv.filter((word) => word.includes(REPLACEMENT));
  if (suspects.length === 0) return;
  // Empty on macOS, where the name of a file is always UTF-8.
  const commandLine = readSystemFile("/proc/self/cmdline");
  const originals = new Set(commandLine.split("\0"));
  const mangled = commandLine && suspects.find((word) => !originals.has(Buffer.from(word).toString("latin1")));
  if (mangled) throw new ArgumentError(`The argument ${excerpt(mangled)} is not UTF-8 (if it is a file, rename it)`);
}
