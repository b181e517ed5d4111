import { describe, expect, test } from "bun:test";
import { UNSCHEDULE } from "../../../lib/store/schema/conditions.ts";
import { editTasks } from "../../../lib/store/sql/edit-tasks.ts";
import { tagValues } from "../../../lib/store/sql/tag-summary.ts";
import type { Tags } from "../../../lib/task/spec.ts";
import { until } from "../../support/until.ts";
import { argsOf, type SqlBench } from "../fixture.ts";
import { named } from "./dependencies.ts";

const REVERT = `UPDATE task SET ${UNSCHEDULE}, exit_status = NULL`;

export async function edit(bench: SqlBench, statement: string, where: string, addedTags?: Tags) {
  const seqs = (await bench.rows("seq", where)).map((row) => row.seq as number);
  await bench.db.transaction((tx) => editTasks(tx, seqs, () => tx.run(`${statement} WHERE ${where}`), { addedTags }));
}

export function editSuite(create: () => Promise<SqlBench>) {
  describe("edits", () => {
    test("holding, releasing and a new begin time take effect", async () => {
      const bench = await create();
      const run = await bench.run("a", { args: "b", held: true }, { args: "c", beginAt: Date.now() + 1e7 }, "d");
      await edit(bench, "UPDATE task SET held = NOT held", "args IN ('a', 'b')");
      await edit(bench, "UPDATE task SET begin_time = NULL", "args = 'c'");
      await edit(bench, "UPDATE task SET begin_time = '2200-01-01 00:00:00.000000'", "args = 'd'");
      expect(await run.drain()).toEqual([["b", "c"]]);
    });

    test("a cancelled or deleted claim is lost to its run", async () => {
      const bench = await create();
      const run = await bench.run("a", "b", "c");
      const tasks = await run.take();
      await edit(bench, "UPDATE task SET exit_status = -1", "args = 'b'");
      await edit(bench, "DELETE FROM task", "args = 'c'");
      await run.add("takes no old seq");
      await run.take();
      const [, ...lost] = tasks.map((task) => task.id);
      expect(await run.lease.lostClaims(tasks.map((task) => task.id))).toEqual(lost);
      expect((await run.finish(tasks, 1, true)).rejected).toEqual(lost);
      expect(argsOf(await run.take())).toEqual(["a"]);
    });

    test("a chain reverted as a whole runs in order again", async () => {
      const bench = await create();
      const run = await bench.run(named("c", ["b"]), named("b", ["a"]), named("a"));
      await run.finish(await run.take(), 1);
      await edit(bench, REVERT, "args = 'b'");
      expect(await run.origins()).toEqual([]);
      for (const _ of ["after a failure", "after a success"]) {
        await edit(bench, REVERT, "TRUE");
        expect(await run.drain()).toEqual([["a"], ["b"], ["c"]]);
      }
    });

    test("an edited status or a deletion settles the dependents", async () => {
      const bench = await create();
      const targets = ["ok", "cancelled", "deleted"];
      const run = await bench.run(...targets.flatMap((name) => [named(name), named(`after ${name}`, [name])]));
      await edit(bench, "UPDATE task SET exit_status = 0", "args = 'ok'");
      await edit(bench, "UPDATE task SET exit_status = -1", "args = 'cancelled'");
      await edit(bench, "DELETE FROM task", "args IN ('ok', 'deleted')");
      expect(await run.drain()).toEqual([["after ok"]]);
      expect(await bench.rows("reason", "reason IS NOT NULL")).toEqual([
        { reason: expect.stringContaining("was cancelled") },
        { reason: expect.stringContaining("was deleted") },
      ]);
    });

    test("mending a failed group lets the next one start", async () => {
      const bench = await create();
      const run = await bench.run("fail", { args: "b", group: 1 });
      await run.drain();
      await edit(bench, "UPDATE task SET exit_status = -1", "args = 'fail'");
      expect(await run.drain()).toEqual([["b"]]);
    });

    test("an added tag is listed", async () => {
      const bench = await create();
      await bench.submit(["a", { args: "b", tags: { k: 1 } }]);
      await edit(bench, `UPDATE task SET tag = '{"k": 1}'`, "args = 'a'", { k: 1 });
      await edit(bench, "DELETE FROM task", "args = 'b'");
      expect(await tagValues(bench.db, "k")).toEqual([1]);
    });

    test("another connection hears of an edit", async () => {
      const bench = await create();
      const changes: string[] = [];
      (await bench.another()).db.watch((change) => changes.push(change));
      await until(async () => {
        await bench.db.announce("added");
        return changes.includes("added");
      });
      changes.length = 0;
      await bench.db.announce("edited");
      expect(await until(() => changes.includes("edited"))).toBe(true);
    });
  });
}
