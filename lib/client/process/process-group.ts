import { signalGroup } from "../../system/signal-group.ts";
import { type ProcessEntry, processTable } from "./process-table.ts";

export type StopSignal = "SIGINT" | "SIGTERM" | "SIGKILL";

/** The same on every system. */
export const SIGNAL_NUMBERS: Record<StopSignal, number> = { SIGINT: 2, SIGKILL: 9, SIGTERM: 15 };

// A task's first process leads a new session and group, so its pid names both.

/** One system call, but it counts zombies and misses the session's other groups. */
export function groupExists(leader: number): boolean {
  // The usual answer is no, which `kill` throws: building that error was a sixth of the client's own work per task.
  const { _kill: killOrErrno } = process as { _kill?: (pid: number, signal: number) => number };
  return killOrErrno ? killOrErrno(-leader, 0) === 0 : signalGroup(leader, 0);
}

export function liveMembers(leader: number): ProcessEntry[] {
  return processTable().filter(({ session }) => session === leader);
}

/** Also reaches the groups that programs such as `timeout` and `mpirun` make within the task's session. */
export function signalMembers(leader: number, signal: StopSignal): void {
  const others = liveMembers(leader).map(({ group }) => group);
  for (const group of new Set([leader, ...others])) {
    signalGroup(group, signal);
    if (signal !== "SIGKILL") signalGroup(group, "SIGCONT");
  }
}
