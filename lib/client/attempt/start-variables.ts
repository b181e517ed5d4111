import { formatTimestamp } from "./timestamp.ts";

/** The variables that only a task's start can tell, with a NUL after each. */
export function startVariables(startAt: number, submitAt: number, slot: number): string {
  const ms = waitedMs(startAt, submitAt);
  const waited = `${Math.floor(ms / 1000)}.${String(1000 + (ms % 1000)).slice(1)}`;
  return `TASK_START_TIME=${formatTimestamp(startAt)}\0TASK_WAITED=${waited}\0TASK_SLOT=${slot}\0`;
}

/** Two hosts' clocks may differ. */
export function waitedMs(startAt: number, submitAt: number): number {
  return Math.round(Math.max(0, startAt - submitAt));
}

/** Where the milliseconds of the start and of the wait are in such a text. */
export function findMilliseconds(text: string): [start: number, waited: number] {
  return [text.indexOf(".") + 1, text.lastIndexOf(".") + 1];
}
