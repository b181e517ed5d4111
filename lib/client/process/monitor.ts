import { appendFileSync, writeFileSync } from "node:fs";
import { describeError } from "../../errors.ts";
import type { Logger } from "../../logger.ts";
import type { Task } from "../../task/task.ts";
import { formatSize } from "../../units/size.ts";
import { formatTimestamp } from "../attempt/timestamp.ts";
import { type ProcessEntry, processTable } from "./process-table.ts";

/** New tasks are sampled often, so that short ones are seen at all. */
const INTERVAL_MS = { shortest: 100, longest: 1000 };
/** CPU time advances in steps of 10 ms, so a shorter span says little. */
const SHORTEST_SPAN_MS = 90;
const CORES_TOLERANCE = { ratio: 1.1, cores: 0.15 };

export interface Peaks {
  coresMax: number;
  memoryMaxBytes?: number;
}

interface Watch {
  task: Task;
  csvpath: string;
  startMs: number;
  last: { atMs: number; cpuMs: number; cores: number };
  peaks: Peaks;
  warned: Set<string>;
}

/** Samples the process trees of running tasks, all in one pass over the system's processes. */
export class Monitor {
  private readonly watches = new Map<number, Watch>();
  private timer: ReturnType<typeof setTimeout> | undefined;
  private dueAtMs = Infinity;
  /** Keeps sampling to a twentieth of a core on a node with very many processes. */
  private restMs = 0;
  private failedToWrite = false;

  constructor(private readonly log: Logger) {}

  watch(leader: number, task: Task, csvpath: string): void {
    const startMs = performance.now();
    const last = { atMs: startMs, cpuMs: 0, cores: 0 };
    this.watches.set(leader, { task, csvpath, startMs, last, peaks: { coresMax: 0 }, warned: new Set() });
    this.writing(csvpath, () => writeFileSync(csvpath, "time,elapsed,cores,memory\n"));
    this.schedule(INTERVAL_MS.shortest);
  }

  /** `cpuMs` is the task's total, which also covers a task too short to have been sampled. */
  finish(leader: number, cpuMs: number): Peaks {
    const { peaks, startMs } = this.watches.get(leader) as Watch;
    this.watches.delete(leader);
    if (this.watches.size === 0) {
      clearTimeout(this.timer);
      this.dueAtMs = Infinity;
    }
    const mean = cpuMs / Math.max(performance.now() - startMs, SHORTEST_SPAN_MS);
    return { ...peaks, coresMax: round(Math.max(peaks.coresMax, mean)) };
  }

  private schedule(intervalMs: number): void {
    const delayMs = Math.max(intervalMs, this.restMs);
    if (performance.now() + delayMs >= this.dueAtMs) return;
    this.dueAtMs = performance.now() + delayMs;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.sampleAll(), delayMs);
  }

  private sampleAll(): void {
    const nowMs = performance.now();
    const table = processTable();
    const sessions = Map.groupBy(table, ({ session }) => session);
    const children = Map.groupBy(table, ({ parent }) => parent);
    let youngestMs = Infinity;
    for (const [leader, watch] of this.watches) {
      // The session holds orphans too; the walk adds descendants that have left it.
      const tree = new Set(sessions.get(leader));
      for (const { pid } of tree) for (const child of children.get(pid) ?? []) tree.add(child);
      if (tree.size > 0) this.sample(watch, [...tree], nowMs);
      youngestMs = Math.min(youngestMs, nowMs - watch.startMs);
    }
    this.restMs = Math.min(20 * (performance.now() - nowMs), INTERVAL_MS.longest);
    this.dueAtMs = Infinity;
    this.schedule(Math.min(Math.max(youngestMs / 4, INTERVAL_MS.shortest), INTERVAL_MS.longest));
  }

  private sample(watch: Watch, tree: ProcessEntry[], nowMs: number): void {
    const { task, peaks, last, csvpath } = watch;
    const cpuMs = tree.reduce((sum, entry) => sum + entry.cpuMs, 0);
    const memoryBytes = tree.reduce((sum, entry) => sum + entry.memoryBytes, 0);
    if (nowMs - last.atMs >= SHORTEST_SPAN_MS) {
      watch.last = { atMs: nowMs, cpuMs, cores: round(Math.max(0, cpuMs - last.cpuMs) / (nowMs - last.atMs)) };
    }
    const { cores } = watch.last;
    peaks.coresMax = Math.max(peaks.coresMax, cores);
    peaks.memoryMaxBytes = Math.max(peaks.memoryMaxBytes ?? 0, memoryBytes);
    const row = [formatTimestamp(Date.now()), ((nowMs - watch.startMs) / 1000).toFixed(3), cores, memoryBytes];
    this.writing(csvpath, () => appendFileSync(csvpath, `${row.join(",")}\n`));

    if (task.cores && cores > task.cores * CORES_TOLERANCE.ratio + CORES_TOLERANCE.cores) {
      this.warnOnce(watch, "cores", `${cores}, not ${task.cores}`);
    }
    if (task.memoryBytes && memoryBytes > task.memoryBytes) {
      this.warnOnce(watch, "memory", `${formatSize(memoryBytes)}, not ${formatSize(task.memoryBytes)}`);
    }
  }

  private warnOnce({ task, warned }: Watch, resource: string, figures: string): void {
    if (warned.has(resource)) return;
    warned.add(resource);
    this.log.warning(`Task ${task.id} exceeds the ${resource} it asked for: ${figures}`);
  }

  private writing(path: string, write: () => void): void {
    try {
      write();
    } catch (error) {
      if (!this.failedToWrite) this.log.warning(`Cannot write usage samples to ${path}: ${describeError(error)}`);
      this.failedToWrite = true;
    }
  }
}

function round(cores: number): number {
  return Math.round(cores * 100) / 100;
}
