import { describeError } from "../errors.ts";
import { pause } from "../system/long-timeout.ts";
import { lastWill } from "./last-will.ts";
import type { Launch, LaunchEnd } from "./launch.ts";
import { describeExit } from "./run-tool.ts";

/** For a client to kill its tasks and go once its lifeline is cut. */
const LIFELINE_GRACE_MS = 2000;
/** mpirun takes 2 s to pass on SIGTERM and then SIGKILL. Killed sooner, it would leave its ranks behind. */
const TERM_GRACE_MS = 5000;

export interface ProcessOptions {
  name: string;
  clients?: number;
  command: string[];
  /** Set over our environment. */
  env?: Record<string, string>;
  /** Written to its standard input, which stays open. */
  input: string;
  /** Its client ends when that input does, so our death needs no other notice. */
  lifeline?: boolean;
}

/** A launch that lasts as long as a program. It shares our output, but neither our input nor our terminal's signals. */
export function launchProcess({ name, clients, command, env, input, lifeline }: ProcessOptions): Launch {
  let child: Bun.Subprocess<"pipe", "inherit", "inherit">;
  try {
    child = Bun.spawn(command, {
      stdio: ["pipe", "inherit", "inherit"],
      detached: true,
      env: { ...process.env, ...env },
    });
  } catch (error) {
    const ended = Promise.resolve({ ok: false, how: `could not start: ${describeError(error)}` });
    return { name, clients, ended, stop: async () => {} };
  }
  const { pid, stdin } = child;
  const revoke = lifeline ? undefined : lastWill(endGroupScript(pid));
  const exited = new AbortController();
  const ended = child.exited.then((): LaunchEnd => {
    exited.abort();
    const end = describeExit(child);
    // A wrapper that was killed leaves what it had started.
    if (!end.ok) signalGroup(pid, "SIGTERM");
    revoke?.();
    return end;
  });
  ignoreFailure(async () => {
    await stdin.write(input);
    await stdin.flush();
  });

  const steps: [step: () => void, graceMs: number][] = [
    [() => ignoreFailure(async () => stdin.end()), lifeline ? LIFELINE_GRACE_MS : 0],
    [() => signalGroup(pid, "SIGTERM"), TERM_GRACE_MS],
    [() => signalGroup(pid, "SIGKILL"), TERM_GRACE_MS],
  ];
  async function stop(patience: Promise<void>): Promise<void> {
    await Promise.race([ended, patience]);
    for (const [step, graceMs] of steps) {
      if (exited.signal.aborted) return;
      step();
      await pause(graceMs, exited.signal);
    }
  }
  return { name, clients, ended, stop };
}

function endGroupScript(pid: number): string {
  const wait = `for _ in ${"x ".repeat(TERM_GRACE_MS / 1000)}; do sleep 1; kill -0 -${pid} || exit; done`;
  return `kill -TERM -${pid} || exit; ${wait}; kill -KILL -${pid}`;
}

/** A launcher need not read its input, and may be gone. */
function ignoreFailure(action: () => Promise<unknown>): void {
  action().catch(() => {});
}

function signalGroup(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(-pid, signal);
  } catch {
    // It is gone, or runs as another user, as under sudo.
  }
}
