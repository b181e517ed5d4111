// `hs` runs in one of three forms: as one compiled file, as the bytecode that is packed for npm, or from its sources.
import { join } from "node:path";

/** Defined by the build for npm, whose program is `dist/npm/hs.js` in the package. */
declare const IS_PACKED: true | undefined;

/** The package's folder, and the script that starts `hs`. A bundle has the `import.meta` of the machine that made it. */
function ownFiles(): { root: string; script: string } {
  if (typeof IS_PACKED !== "undefined") return { root: join(Bun.main, "../../.."), script: Bun.main };
  const root = join(import.meta.dir, "../..");
  return { root, script: join(root, "hs.ts") };
}

/** The words that start this very `hs`. Bun must not load the user's `.env`, `bunfig.toml` or `tsconfig.json`. */
export function ownProgram(): string[] {
  if (Bun.isStandaloneExecutable) return [process.execPath];
  const { root, script } = ownFiles();
  const settings = [`--config=${join(root, "bunfig.toml")}`, `--tsconfig-override=${join(root, "tsconfig.json")}`];
  return [process.execPath, "--no-env-file", ...settings, script];
}

/** What a `Worker` is given to run the file at `path` in the project. In the compiled program that is an entry point. */
export function threadProgram(path: string): string {
  return Bun.isStandaloneExecutable ? path : join(ownFiles().root, path);
}
