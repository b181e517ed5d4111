import { dirname } from "node:path";
import { readSystemFile } from "../system/system-file.ts";

/** Infinite where nothing is set. */
export interface CgroupLimits {
  cores: number;
  memoryBytes: number;
  /** How many more processes and threads may be started. */
  freeProcesses: number;
}

/** The tightest limits on this process's control groups and their parents, under version 1 or 2. */
export function cgroupLimits(
  membership: string = readSystemFile("/proc/self/cgroup"),
  root = "/sys/fs/cgroup",
): CgroupLimits {
  const limits = { cores: Infinity, memoryBytes: Infinity, freeProcesses: Infinity };
  const tighten = (name: keyof CgroupLimits, value: number): void => {
    if (value >= 0 && value < limits[name]) limits[name] = value;
  };
  for (const [, controllers = "", path = ""] of membership.matchAll(/^\d+:([^:\n]*):(\/.*)$/gm)) {
    const unified = controllers === "";
    const names = controllers.split(",");
    for (const folder of withParents(path)) {
      const read = (file: string): number[] =>
        readSystemFile(`${root}/${controllers}${folder}/${file}`).split(" ").map(Number.parseFloat);
      const first = (file: string): number => read(file)[0] as number;
      if (unified) {
        const [quota = Number.NaN, period = Number.NaN] = read("cpu.max");
        tighten("cores", quota / period);
        tighten("memoryBytes", first("memory.max"));
      }
      if (names.includes("cpu")) tighten("cores", first("cpu.cfs_quota_us") / first("cpu.cfs_period_us"));
      if (names.includes("memory")) tighten("memoryBytes", first("memory.limit_in_bytes"));
      const most = unified || names.includes("pids") ? first("pids.max") : Number.NaN;
      if (most >= 0) tighten("freeProcesses", Math.max(0, most - first("pids.current")));
    }
  }
  return limits;
}

function withParents(path: string): string[] {
  return path === "/" ? [""] : [path, ...withParents(dirname(path))];
}
