import { existsSync, readFileSync } from "node:fs";

const ENV_FILES = ["", ".development", ".production", ".test"].flatMap((mode) => [`.env${mode}`, `.env${mode}.local`]);

/**
 * A plain `bun hs.ts` has loaded the working folder's `.env` and `bunfig.toml` before our first line runs. If there
 * are any, this replaces the process with one that ignores them, in the environment it was started with.
 */
export async function undoAutoload(script: string): Promise<void> {
  const envFiles = ENV_FILES.filter((file) => existsSync(file));
  if (envFiles.length === 0 && !existsSync("bunfig.toml")) return;
  const flags = ["--no-env-file", "--config=/dev/null", ...process.execArgv];
  const env = process.platform === "linux" ? startingEnvironment() : await environmentWithout(envFiles);
  process.execve?.(process.execPath, [process.execPath, ...flags, script, ...process.argv.slice(2)], env);
}

function startingEnvironment(): NodeJS.ProcessEnv {
  const entries = readFileSync("/proc/self/environ", "utf8").split("\0").filter(Boolean);
  return Object.fromEntries(entries.map((entry) => entry.split(/=(.*)/s)));
}

/** With no record of the starting environment, a variable that has a file's value is taken to be the file's. */
async function environmentWithout(envFiles: string[]): Promise<NodeJS.ProcessEnv> {
  const { parseEnv } = await import("node:util");
  // `.env` is also a common name for the folder of a Python environment.
  const texts = await Promise.all(
    envFiles.map((file) =>
      Bun.file(file)
        .text()
        .catch(() => ""),
    ),
  );
  const loaded = texts.map((text) => parseEnv(text));
  const own = Object.entries(process.env).filter(([name, value]) => !loaded.some((file) => file[name] === value));
  return Object.fromEntries(own);
}
