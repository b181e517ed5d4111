// Compiles `hs` into one standalone program, with `hsx` and `hyper-shell` linked beside it, or into bytecode for npm.
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, statSync, symlinkSync } from "node:fs";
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

/**
 * Halves the program. Bun drops its command-line tools by itself; a call to a feature named here throws
 * ERR_FEATURE_REMOVED, which the end-to-end tests would meet.
 */
const TRIM = {
  locales: ["en"],
  remove: "bundler html-rewriter http3 image inspector markdown redis s3 sql test webassembly webview".split(" "),
};

/**
 * Machine code starts a quarter sooner than bytecode. Bun makes it only for the platform it runs on, and calls it
 * experimental, so it is used only where the whole test suite runs on it.
 */
const CAN_COMPILE_AHEAD = process.platform === "linux" && process.arch === "x64" && !existsSync("/etc/alpine-release");

const USAGE = `Usage: npm run build -- [--outfile PATH] [--target TARGET] [--no-aot] [--npm]

  --outfile PATH    default: dist/hs, or dist/TARGET/hs
  --target TARGET   ${Object.keys(RUNTIMES).join(", ")}
  --no-aot          compile to bytecode, as for other targets
  --npm             make the script and the bytecode that npm pack includes (default: dist/npm/hs.js)`;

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

function foreignRuntime(target: string, folder: string): Bun.CompileBuildOptions {
  const name = RUNTIMES[target];
  if (!name) throw new Error(`Unknown --target ${target} (use one of ${Object.keys(RUNTIMES).join(", ")})`);
  return { target: `bun-${target}` as Bun.Build.CompileTarget, executablePath: fetchRuntime(name, folder) };
}

/** c12 brings a compiler, a downloader, a file watcher and readers of other formats, for features that `hs` turns off. */
const withoutUnusedLoaders: Bun.BunPlugin = {
  name: "without c12's unused loaders",
  setup(builder): void {
    builder.onResolve({ filter: /^(jiti|giget|chokidar|dotenv|rc9|pkg-types|exsolve)$/ }, ({ path }) => ({
      path,
      namespace: "unused",
    }));
    builder.onLoad({ filter: /./, namespace: "unused" }, () => ({
      contents:
        "const no = () => ({}); export { no as createJiti, no as findWorkspaceDir, no as readPackageJSON, no as resolveModulePath, no as read, no as readUser, no as parse };",
      loader: "js",
    }));
  },
};

async function bundle(config: Bun.BuildConfig): Promise<void> {
  const { success, logs } = await Bun.build({
    plugins: [withoutUnusedLoaders],
    throw: false,
    ...config,
  });
  if (!success) throw new Error(logs.map((log) => Bun.inspect(log)).join("\n"));
}

/** The package's Bun starts this in under half the time that the sources take. Bytecode suits every platform. */
function buildForNpm(outfile: string): Promise<void> {
  return bundle({
    entrypoints: [join(ROOT, "hs.ts")],
    outdir: dirname(outfile),
    naming: basename(outfile),
    target: "bun",
    // Outside a compiled program, only CommonJS can have bytecode.
    format: "cjs",
    bytecode: true,
    // In one file, giving shortened functions their names back would slow every start.
    minify: { whitespace: true, syntax: true, keepNames: true },
    banner: '"use strict";',
    define: { IS_PACKED: "true" },
  });
}

async function compile(
  outfile: string,
  runtime: Bun.CompileBuildOptions | undefined,
  wantsAot: boolean,
): Promise<void> {
  const aot = wantsAot && CAN_COMPILE_AHEAD && !runtime;
  await bundle({
    entrypoints: ["hs.ts", ...new Bun.Glob("lib/**/*-thread.ts").scanSync(ROOT)].map((file) => join(ROOT, file)),
    format: "esm",
    // A command then loads only its own code, already parsed.
    splitting: true,
    bytecode: !aot,
    minify: { whitespace: true, syntax: true, identifiers: true, keepNames: true },
    // The published types do not have `trim` and `aot` yet.
    compile: {
      outfile,
      autoloadDotenv: false,
      autoloadBunfig: false,
      trim: TRIM,
      aot,
      ...runtime,
    } as Bun.CompileBuildOptions,
  });
}

async function build(outfile: string, target: string | undefined, aot: boolean): Promise<void> {
  const folder = dirname(outfile);
  mkdirSync(folder, { recursive: true });
  // Renamed into place from the same file system, so that a running `hs` never meets half a program.
  const staging = mkdtempSync(join(folder, ".build-"));
  try {
    const staged = join(staging, "hs");
    await compile(staged, target ? foreignRuntime(target, staging) : undefined, aot);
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
    options: {
      outfile: { type: "string" },
      target: { type: "string" },
      "no-aot": { type: "boolean" },
      npm: { type: "boolean" },
      help: { type: "boolean", short: "h" },
    },
  });
  if (values.help) {
    console.log(USAGE);
  } else if (values.npm) {
    if (values.target) throw new Error("--npm takes no --target, since its bytecode suits them all");
    const outfile = resolve(values.outfile ?? join(ROOT, "dist/npm/hs.js"));
    await buildForNpm(outfile);
    console.log(`Built ${outfile}`);
  } else {
    const outfile = resolve(values.outfile ?? join(ROOT, "dist", values.target ?? "", "hs"));
    await build(outfile, values.target, !values["no-aot"]);
    console.log(`Built ${outfile} (${(statSync(outfile).size / 1e6).toFixed(0)} MB)`);
  }
} catch (error) {
  console.error(describeError(error));
  process.exitCode = 1;
}
