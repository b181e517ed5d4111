import { readdirSync, readFileSync } from "node:fs";

function readProc(pid: number, name: string): string {
  try {
    return readFileSync(`/proc/${pid}/${name}`, "latin1");
  } catch {
    return "";
  }
}

function ps(...args: string[]): string {
  return Bun.spawnSync(["ps", ...args]).stdout.toString();
}

/** A zombie is dead: in a container nothing may ever collect it. */
export function isAlive(pid: number): boolean {
  if (process.platform !== "linux") return /^\s*[^Z\s]/.test(ps("-o", "state=", "-p", String(pid)));
  return /^State:\s+[^ZX\s]/m.test(readProc(pid, "status"));
}

/** The processes that were started with `entry`, such as `NAME=value`, in their environment. */
export function processesWith(entry: string): number[] {
  if (process.platform !== "linux") {
    const lines = ps("-xEww", "-o", "pid=,command=").split("\n");
    return lines.filter((line) => line.includes(entry)).map((line) => Number.parseInt(line, 10));
  }
  const pids = readdirSync("/proc").map(Number).filter(Number.isInteger);
  return pids.filter((pid) => readProc(pid, "environ").split("\0").includes(entry));
}

/** Linux only. */
export function firstChild(pid: number): number | undefined {
  return Number.parseInt(readProc(pid, `task/${pid}/children`), 10) || undefined;
}

/** Does nothing if the process has gone. */
export function sendSignal(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ESRCH") throw error;
  }
}
