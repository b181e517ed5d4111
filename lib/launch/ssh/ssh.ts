// ssh/ starts clients on named hosts, and copies the program there if need be.
import { existsSync, realpathSync } from "node:fs";
import { describeError } from "../../errors.ts";
import type { Logger } from "../../logger.ts";
import { Target } from "../../output/target.ts";
import { pause } from "../../system/long-timeout.ts";
import { ownProgram } from "../../system/own-program.ts";
import { shellJoin, shellQuote } from "../../system/shell-quote.ts";
import { formatAddress } from "../../wire/addresses.ts";
import { type ConnectionDetails, ON_STDIN } from "../connection-details.ts";
import type { Launch, Launcher } from "../launch.ts";
import { clientArgv } from "../launcher/client-command.ts";
import { watchProcess } from "../launcher/launcher.ts";
import { detailsLine } from "../pass-details.ts";
import type { SshPlacement } from "../plan.ts";
import { Deployer } from "./deploy.ts";
import { logIn, type Session } from "./login.ts";

/** The master that ssh leaves under ControlPersist may hold standard error open for good. */
const QUIET_STDERR_MS = 500;

interface SshOptions {
  clientArgs: string[];
  remoteExe?: string;
  log: Logger;
}

/** One launcher for each host. */
export function sshLaunchers(placement: SshPlacement, { clientArgs, remoteExe, log }: SshOptions): Launcher[] {
  const deployer = placement.deploy ? new Deployer(placement.args, log) : undefined;
  const setUp = [
    enterWorkingFolder(),
    ...Object.entries(placement.env).map(([name, value]) => `export ${name}=${shellQuote(value)}`),
  ];
  const run = `exec "$@" ${shellJoin(clientArgv({ program: [], args: clientArgs }, ON_STDIN))}`;

  return placement.hosts.map((host) => (details: ConnectionDetails) => {
    const name = `ssh to ${host}`;
    const tunnelTo = placement.tunnel ? ownAddress(details) : undefined;
    const prepare = async (signal: AbortSignal): Promise<Session> => {
      const path = deployer ? await deployer.install(host, signal) : remoteExe;
      const choice = path === undefined ? chooseProgram(host) : `set -- ${remotePath(path)}`;
      return logIn(host, [...setUp, choice, run].join("\n"), { args: placement.args, log, signal, tunnelTo });
    };
    return afterPreparing(name, prepare, ({ child, stdout, stderr, tunnelPort }) => {
      const input = detailsLine(tunnelPort ? { ...details, hosts: ["127.0.0.1"], port: tunnelPort } : details);
      const [output, errors] = [relay(stdout, 1), relay(stderr, 2)];
      return watchProcess(child, { name, clients: 1, input }, async () => {
        await output.done;
        do await Promise.race([errors.done, pause(QUIET_STDERR_MS)]);
        while (errors.isHeldUp());
      });
    });
  });
}

/** There are several hosts only when the server listens on every interface. */
function ownAddress({ hosts: [host = "localhost", ...others], port }: ConnectionDetails): string {
  return formatAddress(others.length > 0 || host === "localhost" ? "127.0.0.1" : host, port);
}

/** When our stream fails, ssh's is closed, and so the client learns of it. */
function relay(from: AsyncIterable<Uint8Array>, fd: number): { done: Promise<void>; isHeldUp(): boolean } {
  let failed = false;
  let heldUp = false;
  const target = new Target(fd, "the run's own", () => {
    failed = true;
  });
  const copy = async (): Promise<void> => {
    for await (const bytes of from) {
      heldUp = true;
      await target.write(bytes);
      heldUp = false;
      if (failed) break;
    }
    heldUp = true;
    await target.close();
  };
  const done = copy()
    .catch(() => {})
    .then(() => {
      heldUp = false;
    });
  return { done, isHeldUp: () => heldUp };
}

/** The path as the user knows it comes first: hosts often agree on a link and not on where it leads. */
function enterWorkingFolder(): string {
  try {
    const { PWD = "" } = process.env;
    const real = process.cwd();
    const paths = PWD.startsWith("/") && existsSync(PWD) && realpathSync(PWD) === real ? [PWD, real] : [real];
    return paths.map((path) => `cd ${shellQuote(path)} 2>/dev/null`).join(" || ");
  } catch {
    // Our own folder has been removed.
    return ":";
  }
}

function remotePath(path: string): string {
  return path.startsWith("~/") ? `"$HOME"/${shellQuote(path.slice(2))}` : shellQuote(path);
}

/** Shell text that puts the words that start `hs` in `$@`: this same one if the host has it, else the one on PATH. */
function chooseProgram(host: string): string {
  const program = ownProgram();
  const present = [program[0], program.at(-1)].map((path = "") => `[ -f ${shellQuote(path)} ]`).join(" && ");
  const advice = `${host} has no ${program.at(-1)} and no hs on its PATH (use --deploy or --remote-exe)`;
  return `if ${present}; then set -- ${shellJoin(program)}
elif command -v hs >/dev/null; then set -- hs
else echo ${shellQuote(advice)} >&2; exit 127; fi`;
}

/** A launch that starts once `prepare` has succeeded, unless it is stopped first. */
function afterPreparing(
  name: string,
  prepare: (signal: AbortSignal) => Promise<Session>,
  start: (prepared: Session) => Launch,
): Launch {
  const stopped = new AbortController();
  const started = prepare(stopped.signal).then(start);
  return {
    name,
    clients: 1,
    ended: started.then(
      (launch) => launch.ended,
      (error) => ({ ok: false, how: describeError(error) }),
    ),
    async stop(patience): Promise<void> {
      stopped.abort();
      await (await started.catch(() => undefined))?.stop(patience);
    },
  };
}
