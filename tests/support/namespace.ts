import { canUnshare, UNSHARE } from "../../scripts/support/namespace.ts";
import { firstChild, sendSignal } from "./processes.ts";
import type { Requirement } from "./requires.ts";
import { Running, type StartOptions } from "./running.ts";

export { UNSHARE };

export function namespaceRequirements(): Requirement[] {
  return ["ip", "nsenter", "unshare", { name: "root with the right to make namespaces", met: canUnshare() }];
}

/** A command in the namespaces of the process `initPid`. */
export class Entered extends Running {
  constructor(initPid: number, command: string[], options: StartOptions) {
    const enter = ["nsenter", `--target=${initPid}`, "--net", "--pid", "--mount"];
    super([...enter, "env", `--chdir=${options.cwd}`, ...command], options);
  }

  /** `nsenter` forks to enter a process namespace and passes no signal on. */
  override kill(signal: NodeJS.Signals = "SIGTERM"): void {
    if (this.running) sendSignal(firstChild(this.pid) ?? this.pid, signal);
  }
}
