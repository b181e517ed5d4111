import { readFileSync, readlinkSync } from "node:fs";
import { hostname } from "node:os";
import { errorCode } from "../../errors.ts";

/** Enough to tell, from the same host, that a process is gone. */
interface ProcessIdentity {
  pid: number;
  /** Where `pid` means this process: one boot of a kernel and one pid namespace. */
  space: string;
  /** Tells it from a later process with the same pid. Null where there is no /proc. */
  start: string | null;
}

let own: ProcessIdentity | undefined;

export function ownProcess(): ProcessIdentity {
  own ??= describeSelf();
  return own;
}

function describeSelf(): ProcessIdentity {
  const { pid } = process;
  try {
    const boot = readFileSync("/proc/sys/kernel/random/boot_id", "latin1").trim();
    // In a new pid namespace, /proc may still be the old one's.
    const start = readlinkSync("/proc/self") === String(pid) ? (readStat(pid)?.start ?? null) : null;
    return { pid, space: `${boot} ${readlinkSync("/proc/self/ns/pid")}`, start };
  } catch {
    return { pid, space: hostname(), start: null };
  }
}

function readStat(pid: number): { state?: string; start?: string } | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, "latin1");
    const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
    return { state: fields[0], start: fields[19] };
  } catch {
    return undefined;
  }
}

/** False whenever it cannot be sure. */
export function isKnownGone({ pid, space, start }: ProcessIdentity): boolean {
  const self = ownProcess();
  if (space !== self.space) return false;
  try {
    process.kill(pid, 0);
  } catch (error) {
    if (errorCode(error) === "ESRCH") return true;
  }
  const stat = start !== null && self.start !== null ? readStat(pid) : undefined;
  return stat !== undefined && (stat.state === "Z" || stat.start !== start);
}
