import { longTimeout } from "../system/long-timeout.ts";
import type { TaskResult, TaskStart } from "../task/task.ts";
import type { Report } from "../wire/messages.ts";
import type { ClientSettings } from "./settings.ts";

/** Short tasks are reported together about this often, which keeps the server's transactions few. */
export const FOLD_MS = 50;

/** What the reporter needs to know of its client. */
export interface Pace {
  window(): number;
  /** How many tasks it holds ahead because they are short. */
  prefetch(): number;
  /** Whether a result must go now: a slot has nothing to run, or the client is stopping. */
  isUrgent(): boolean;
}

/** Gathers news for the server, and keeps each result until the server has stored it. */
export class Reporter {
  private send: ((report: Report) => void) | undefined;
  private confirms = false;
  private readonly running = new Map<string, { start: TaskStart; atMs: number; confirmed: boolean }>();
  private unsent: TaskResult[] = [];
  private unstored: TaskResult[] = [];
  private returned: string[] = [];
  private flushQueued = false;
  private cancelResultTimer: (() => void) | undefined;
  private confirmTimer: ReturnType<typeof setTimeout> | undefined;

  constructor(
    private readonly settings: Pick<ClientSettings, "bundleSize" | "bundleWaitMs">,
    private readonly pace: Pace,
  ) {}

  /** The results that the server has not stored. */
  get results(): TaskResult[] {
    return [...this.unstored, ...this.unsent];
  }

  get hasResults(): boolean {
    return this.unstored.length > 0 || this.unsent.length > 0;
  }

  /** A task that a hello does not list is known to be given back. */
  forgetReturned(): void {
    this.returned = [];
  }

  connected(send: (report: Report) => void, confirms: boolean): void {
    this.send = send;
    this.confirms = confirms;
    for (const { start } of this.running.values()) this.started(start);
    if (this.unsent.length > 0 || this.returned.length > 0) this.flushSoon();
  }

  disconnected(): void {
    this.send = undefined;
    this.unsent = this.results;
    this.unstored = [];
    this.cancelTimers();
  }

  started(start: TaskStart): void {
    this.running.set(start.id, { start, atMs: performance.now(), confirmed: !this.confirms });
    if (!this.confirms || !this.send) return;
    // A short task is likely to have ended before anyone could look, so it is confirmed only if it runs on.
    this.confirmTimer ??= setTimeout(() => this.confirm(), this.pace.prefetch() > 0 ? FOLD_MS : 0);
  }

  finished(results: TaskResult[]): void {
    if (this.running.size > 0) for (const { id } of results) this.running.delete(id);
    this.unsent.push(...results);
    const { bundleSize, bundleWaitMs } = this.settings;
    if (this.unsent.length >= Math.max(bundleSize, this.pace.prefetch() / 2) || this.pace.isUrgent()) this.flushSoon();
    else if (this.send)
      this.cancelResultTimer ??= longTimeout(() => this.flush(), bundleSize > 1 ? bundleWaitMs : FOLD_MS);
  }

  /** The latest results have been gathered already, so only a bundle may keep them waiting. */
  gathered(): void {
    if (this.unsent.length >= this.settings.bundleSize) this.flushSoon();
  }

  gaveBack(id: string): void {
    this.running.delete(id);
    this.returned.push(id);
    this.flushSoon();
  }

  stored(count: number): void {
    this.unstored.splice(0, count);
  }

  /** Reports together all that happens before control returns to the event loop. */
  flushSoon(): void {
    if (this.flushQueued) return;
    this.flushQueued = true;
    queueMicrotask(() => this.flushQueued && this.flush());
  }

  flush(): void {
    this.flushQueued = false;
    if (!this.send) return;
    const { unsent: results, returned } = this;
    this.unsent = [];
    this.returned = [];
    this.unstored = this.unstored.concat(results);
    this.cancelResultTimer?.();
    this.cancelResultTimer = undefined;
    this.send({ type: "report", started: this.takeStarts(), results, returned, window: this.pace.window() });
  }

  cancelTimers(): void {
    this.cancelResultTimer?.();
    clearTimeout(this.confirmTimer);
    this.cancelResultTimer = undefined;
    this.confirmTimer = undefined;
  }

  private confirm(): void {
    this.confirmTimer = undefined;
    const started = this.takeStarts();
    if (started.length > 0)
      this.send?.({ type: "report", started, results: [], returned: [], window: this.pace.window() });
    if (this.running.values().some(({ confirmed }) => !confirmed))
      this.confirmTimer = setTimeout(() => this.confirm(), FOLD_MS);
  }

  private takeStarts(): TaskStart[] {
    const beforeMs = performance.now() - (this.pace.prefetch() > 0 ? FOLD_MS / 2 : 0);
    const starts: TaskStart[] = [];
    for (const entry of this.running.values()) {
      if (entry.confirmed || entry.atMs > beforeMs) continue;
      starts.push({ ...entry.start });
      entry.confirmed = true;
    }
    return starts;
  }
}
