import { closeSync, openSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Config } from "../../config/config.ts";
import { EXIT } from "../../errors.ts";
import { ownProgram } from "../../system/own-program.ts";
import { makePrivateFolder } from "../../system/private-folder.ts";
import { writeFully } from "../../system/write-fully.ts";
import { print } from "../framework/print.ts";

const LOG_VARIABLE = "HS_DETACHED_LOG";
const RELAY_MS = 200;

/** Tasks, which may run `hs --detach` themselves, must not inherit it. */
const ownLog = process.env[LOG_VARIABLE];
delete process.env[LOG_VARIABLE];

/** Where this process's standard error goes, if it is the one that `--detach` has started. */
export function detachedLog(): string | undefined {
  return ownLog;
}

/**
 * Runs this very command again in a session of its own, and waits until it has printed its job's number or has failed.
 * Returns the exit code.
 */
export async function detach(config: Config): Promise<number> {
  const log = join(makePrivateFolder(config.site.jobDir), `${Bun.randomUUIDv7()}.log`);
  const fd = openSync(log, "a", 0o600);
  const child = Bun.spawn([...ownProgram(), ...process.argv.slice(2)], {
    // As `hsx` it has a command of its own.
    argv0: Bun.isStandaloneExecutable ? process.argv0 : undefined,
    env: { ...process.env, [LOG_VARIABLE]: log },
    stdio: [process.stdin.isTTY ? "ignore" : "inherit", "pipe", fd],
    detached: true,
  });
  closeSync(fd);
  let shown = 0;
  const relay = (): void => {
    const text = readFileSync(log);
    writeFully(2, text.subarray(shown));
    shown = text.length;
  };
  const timer = setInterval(relay, RELAY_MS);
  // Until then it is the user's to interrupt, as while it waits for another run of the same job.
  for (const signal of ["SIGINT", "SIGTERM"] as const) process.on(signal, () => child.kill(signal));
  const { value: number } = await child.stdout.getReader().read();
  const code = number ? EXIT.ok : (await child.exited) || EXIT.runtime;
  clearInterval(timer);
  relay();
  if (number) print(number);
  else rmSync(log);
  return code;
}
