import { expect, test } from "bun:test";
import { parsePs, processTable } from "../../../lib/client/process/process-table.ts";

test("the table describes this process", () => {
  const own = processTable().find(({ pid }) => pid === process.pid);
  expect(own.parent).toBe(process.ppid);
  expect(own.cpuMs).toBeGreaterThan(0);
  expect(own.memoryBytes / process.memoryUsage.rss()).toBeWithin(0.5, 2);
});

test("the output of ps is read without its zombies", () => {
  const rows = parsePs("  71     1    71   2048 Ss   1:02.50\n  72    71    71      0 Z    0:00.00\n");
  expect(rows).toMatchObject([{ pid: 71, parent: 1, session: 71, memoryBytes: 2 << 20, cpuMs: 62_500 }]);
});
