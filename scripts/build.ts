// Compiles `hs` into one standalone program, with `hsx` and `hyper-shell` linked beside it.
import { mkdirSync, mkdtempSync, renameSync, rmSync, statSync, symlinkSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { describeError } from "../lib/errors.ts";
import manifest from "../package.json";

const ROOT = dirname(import.meta.dir);
const ALIASES = ["hsx", "hyper-shell"];

/** Each target, and the npm package that holds its Bun. */
const RUNTIMES: Record<string, string> = {
  "linux-x64": "@oven/bun-linux-x64",
  "linux-arm64": "@oven/bun-linux-aarch64",
  "linux-x64-musl": "@oven/bun-linux-x64-musl",
  "linux-arm64-musl": "@oven/bun-linux-aarch64-musl",
  "darwin-x64": "@oven/bun-darwin-x64",
  "darwin-arm64": "@oven/bun-darwin-aarch64",
};

const USAGE = `Usage: npm run build -- [--outfile PATH] [--target TARGET]

  --outfile PATH    default: dist/hs, or dist/TARGET/hs
  --target TARGET   ${Object.keys(RUNTIMES).join(", ")}`;

function run(command: string[], cwd: string): string {
  const { success, stdout, stderr } = Bun.spawnSync(command, { cwd });
  if (!success) throw new Error(`${basename(command[0] ?? "")} ${command[1]} failed:\n${stdout}${stderr}`);
  return stdout.toString();
}

/** `npm pack` takes a package made for another platform, which `npm install` refuses, and caches it. */
function fetchRuntime(name: string, folder: string): string {
  const spec = `${name}@${manifest.dependencies.bun}`;
  const archive = run(["npm", "pack", spec, "--silent", "--prefer-offline"], folder).trim();
  run(["tar", "-xzf", archive, "package/bin/bun"], folder);
  return join(folder, "package/bin/bun");
}

function targetFlags(target: string, folder: string): string[] {
  const name = RUNTIMES[target];
  if (!name) throw new Error(`Unknown --target ${target} (use one of ${Object.keys(RUNTIMES).join(", ")})`);
  return [`--target=bun-${target}`, `--compile-executable-path=${fetchRuntime(name, folder)}`];
}

function build(outfile: string, target: string | undefined): void {
  const folder = dirname(outfile);
  mkdirSync(folder, { recursive: true });
  // Renamed into place from the same file system, so that a running `hs` never meets half a program.
  const staging = mkdtempSync(join(folder, ".build-"));
  try {
    const staged = join(staging, "hs");
    const flags = [
      ...["--compile", "--format=esm", "--splitting", "--bytecode", "--minify", "--keep-names"],
      ...["--no-compile-autoload-dotenv", "--no-compile-autoload-bunfig"],
      ...(target ? targetFlags(target, staging) : []),
    ];
    run([process.execPath, "build", ...flags, `--outfile=${staged}`, "hs.ts"], ROOT);
    renameSync(staged, outfile);
    for (const alias of ALIASES.filter((name) => name !== basename(outfile))) {
      symlinkSync(basename(outfile), join(staging, alias));
      renameSync(join(staging, alias), join(folder, alias));
    }
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
}

try {
  const { values } = parseArgs({
    options: { outfile: { type: "string" }, target: { type: "string" }, help: { type: "boolean", short: "h" } },
  });
  if (values.help) {
    console.log(USAGE);
  } else {
    const outfile = resolve(values.outfile ?? join(ROOT, "dist", values.target ?? "", "hs"));
    build(outfile, values.target);
    console.log(`Built ${outfile} (${(statSync(outfile).size / 1e6).toFixed(0)} MB)`);
  }
} catch (error) {
  console.error(describeError(error));
  process.exitCode = 1;
}
