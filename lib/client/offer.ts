import { readdirSync } from "node:fs";
import { ArgumentError } from "../errors.ts";
import type { Environment } from "../system/environment.ts";
import { readSystemFile } from "../system/system-file.ts";
import { type CgroupLimits, cgroupLimits } from "./cgroup.ts";
import type { ClientSettings } from "./settings.ts";

const MIB = 1024 * 1024;

/** What a client has for its tasks. */
export interface Offer {
  slots: number;
  cores: number;
  memoryBytes: number;
  /** The devices, as `CUDA_VISIBLE_DEVICES` names them. */
  gpus: string[];
}

/** The node's resources as far as this process may use them, unless the settings name others. */
export function findOffer(settings: ClientSettings, env: Environment, cgroup: CgroupLimits): Offer {
  const cores = settings.cores ?? usableCpus(env, cgroup);
  return {
    slots: settings.slots || Math.ceil(cores),
    cores,
    memoryBytes: settings.memoryBytes ?? usableMemoryBytes(env, cgroup),
    gpus: offeredGpus(settings.gpus, env),
  };
}

/** The least of the affinity mask, the control group's quota and Slurm's grant. */
export function usableCpus(env: Environment = process.env, cgroup: CgroupLimits = cgroupLimits()): number {
  const allowed = allowedCpus().length || navigator.hardwareConcurrency;
  return Math.max(1, Math.min(allowed, Math.ceil(cgroup.cores), positive(env.SLURM_CPUS_ON_NODE)));
}

/** The numbers of the CPUs that this process may run on. Empty where the system has no affinity. */
export function allowedCpus(): number[] {
  const list = /^Cpus_allowed_list:\s*(\S+)/m.exec(readSystemFile("/proc/self/status"))?.[1];
  const online = new Set(expandRanges(readSystemFile("/sys/devices/system/cpu/online")));
  return expandRanges(list ?? "").filter((cpu) => online.size === 0 || online.has(cpu));
}

function expandRanges(list: string): number[] {
  return [...list.matchAll(/(\d+)(?:-(\d+))?/g)].flatMap(([, from, to = from]) =>
    Array.from({ length: Number(to) - Number(from) + 1 }, (_, i) => Number(from) + i),
  );
}

function usableMemoryBytes(env: Environment, cgroup: CgroupLimits): number {
  // Loading node:os takes a millisecond.
  const totalKib = /^MemTotal:\s*(\d+)/.exec(readSystemFile("/proc/meminfo"))?.[1];
  const total = totalKib ? Number(totalKib) * 1024 : process.getBuiltinModule("node:os").totalmem();
  const grantedMib = env.SLURM_MEM_PER_NODE
    ? positive(env.SLURM_MEM_PER_NODE)
    : positive(env.SLURM_MEM_PER_CPU) * positive(env.SLURM_CPUS_ON_NODE);
  return Math.min(total, cgroup.memoryBytes, grantedMib * MIB);
}

function offeredGpus(count: number | undefined, env: Environment): string[] {
  const variable = env.CUDA_VISIBLE_DEVICES === undefined ? "ROCR_VISIBLE_DEVICES" : "CUDA_VISIBLE_DEVICES";
  const visible = visibleDevices(env[variable] ?? "");
  if (count === undefined) return env[variable] === undefined ? numbered(installedGpus(env)) : visible;
  if (visible.length === 0) return numbered(count);
  if (count <= visible.length) return visible.slice(0, count);
  throw new ArgumentError(`--client-gpus is ${count}, but ${variable} names only ${visible.length}`);
}

/** As CUDA reads the list, it ends at the first entry that is no device, such as -1. */
function visibleDevices(list: string): string[] {
  const names = list.split(",").map((name) => name.trim());
  const end = names.findIndex((name) => !/^(\d+|(GPU|MIG)-\S+)$/.test(name));
  return end < 0 ? names : names.slice(0, end);
}

function installedGpus(env: Environment): number {
  // In a job, the node's other devices belong to someone else.
  if (env.SLURM_JOB_ID) return Math.min(Number.parseInt(env.SLURM_GPUS_ON_NODE ?? "", 10) || 0, 1024);
  try {
    return readdirSync("/dev").filter((name) => /^nvidia\d+$/.test(name)).length;
  } catch {
    return 0;
  }
}

function numbered(count: number): string[] {
  return Array.from({ length: count }, (_, i) => String(i));
}

/** A variable that is absent, 0 or not a number sets no limit. */
function positive(text: string | undefined): number {
  return text && /^\d+$/.test(text) && Number(text) > 0 ? Number(text) : Infinity;
}
