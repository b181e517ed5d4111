import type { Sandbox } from "./sandbox.ts";
import { until } from "./until.ts";

/** A template whose task notes its line in `started`, waits for the file `open`, and notes it in `ended`. */
export const GATED = "echo {} >> started; until [ -e open ]; do sleep 0.02; done; echo {} >> ended";

export async function untilStarted(box: Sandbox, count: number): Promise<void> {
  await until(() => box.lines("started").length >= count, { what: () => `${count} tasks to start` });
}

export function openGate(box: Sandbox): void {
  box.write("open", "");
}

/** The lines `1` to `count`. */
export function numbers(count: number): string[] {
  return Array.from({ length: count }, (_, i) => String(i + 1));
}

export function sortedNumbers(lines: string[]): string[] {
  return lines.toSorted((a, b) => Number(a) - Number(b));
}
