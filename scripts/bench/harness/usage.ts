import { processTable } from "../../../lib/client/process/process-table.ts";
import { readSystemFile } from "../../../lib/system/system-file.ts";

const SAMPLE_MS = 250;

/** CPU time so far of these processes and their children. */
export function cpuMs(pids: number[]): number {
  const family = processTable().filter(({ pid, parent }) => pids.includes(pid) || pids.includes(parent));
  return family.reduce((sum, entry) => sum + entry.cpuMs, 0);
}

function residentBytes(pid: number): number {
  if (process.platform !== "linux") return processTable().find((entry) => entry.pid === pid)?.memoryBytes ?? 0;
  return Number(/^VmHWM:\s*(\d+)/m.exec(readSystemFile(`/proc/${pid}/status`))?.[1] ?? 0) * 1024;
}

/** The most resident memory that a process has had. `maxRSS` would not do: it includes ours at the spawn. */
export class PeakMemory {
  private bytes = 0;
  private readonly timer = setInterval(() => this.megabytes(), SAMPLE_MS);

  constructor(private readonly pid: number) {}

  megabytes(): number {
    this.bytes = Math.max(this.bytes, residentBytes(this.pid));
    return this.bytes / 2 ** 20;
  }

  [Symbol.dispose](): void {
    clearInterval(this.timer);
  }
}
