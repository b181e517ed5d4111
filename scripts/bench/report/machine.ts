import { availableParallelism, cpus, loadavg, machine, release, totalmem, type } from "node:os";
import { countOf } from "../../../lib/units/count.ts";
import { formatSize } from "../../../lib/units/size.ts";
import type { Machine } from "./results.ts";

export function describeMachine({ binary }: { binary: string }): Machine {
  return {
    cpu: cpus()[0]?.model.trim() ?? "unknown CPU",
    cores: availableParallelism(),
    memoryBytes: totalmem(),
    system: `${type()} ${release()} ${machine()}`,
    load: loadavg()[0] ?? 0,
    hs: Bun.spawnSync([binary, "--version"]).stdout.toString().trim(),
    bun: Bun.version,
    date: new Date().toISOString().slice(0, 10),
  };
}

export function machineLines({ cpu, cores, memoryBytes, system, load, hs, bun, date }: Machine): string[] {
  return [
    `${cpu}, ${countOf(cores, "core")}, ${formatSize(memoryBytes)}, ${system}`,
    `Version ${hs}, Bun ${bun}, ${date}, load ${load.toFixed(1)} at the start`,
  ];
}
