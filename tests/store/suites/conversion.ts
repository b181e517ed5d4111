import { expect } from "bun:test";
import { countTasks } from "../../../lib/store/sql/counts.ts";
import { tagKeys } from "../../../lib/store/sql/tag-summary.ts";
import type { SqlBench } from "../fixture.ts";
import { OLD_IDS } from "../hypershell-tables.ts";

/** What `hypershellSql` must have become. */
export async function expectConverted(bench: SqlBench, version: "2.5" | "2.8") {
  const rows = await bench.rows("*");
  expect(rows.map((row) => row.id)).toEqual(OLD_IDS);
  expect(rows.map((row) => row.origin)).toEqual([null, null, 2, 2, null, null]);
  expect(rows[0]).toMatchObject({ submit_time: "2024-01-16 04:30:00.123456", tag: '{"n": 1, "ok": true}', group: 0 });
  expect(rows[1]).toMatchObject({ submit_time: "2024-07-01 12:00:00.000001", retried: 1, next_id: OLD_IDS[2] });
  expect(await bench.db.all("SELECT connected_at FROM client")).toEqual([
    { connected_at: "2024-07-01 13:00:00.000000" },
  ]);
  expect(await tagKeys(bench.db)).toEqual(["n", "ok", "site"]);
  expect(await countTasks(bench.db, 0)).toMatchObject({ total: 6, succeeded: 1, failed: 3, claimed: 1, waiting: 1 });

  const run = await bench.begin({ kind: "all" });
  expect(await run.lease.recover({ spareRejoinable: true })).toEqual({ reverted: 1, spared: 0 });
  const needs = version === "2.8" ? { cores: 2, memoryBytes: 2 ** 32, timeoutMs: 60_000 } : {};
  expect(await run.take()).toMatchObject([{ args: "echo claimed" }, { tags: { site: "b" }, ...needs }]);
}
