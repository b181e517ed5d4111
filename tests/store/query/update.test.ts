import { expect, test } from "bun:test";
import { awaitTasks } from "../../../lib/store/query/await-tasks.ts";
import { countAffected, updateTasks } from "../../../lib/store/query/update.ts";
import { GATE } from "../../../lib/store/schema/conditions.ts";
import { tagKeys } from "../../../lib/store/sql/tag-summary.ts";
import { column, onBothDatabases, submit } from "./databases.ts";

const SPECS = [..."abc"].map((args) => ({ args, tags: { old: 1, kept: { x: 1 } } }));

const finish = (db, args, status) =>
  db.run("UPDATE task SET exit_status = ?, schedule_time = submit_time, start_time = submit_time WHERE args = ?", [
    status,
    args,
  ]);
const stored = async (db, name) => (await db.all(`SELECT ${name} FROM task ORDER BY seq`)).map((row) => row[name]);

onBothDatabases("update", (open) => {
  test("sets fields and tags, within the order and limit", async () => {
    const db = await open(SPECS);
    const addedTags = { kept: { y: 2 }, nothing: null, ok: true, 'q"\\.': "é" };
    const edit = { values: { group: 2, memory: 2 ** 33, begin_time: null }, addedTags, removedTags: ["old"] };
    expect(await updateTasks(db, { orderBy: "args", descending: true, limit: 1 }, edit)).toBe(1);
    expect(await column(db, "group")).toEqual([0, 0, 2]);
    expect(await column(db, "tag")).toEqual([SPECS[0].tags, SPECS[1].tags, addedTags]);
    await updateTasks(db, {}, { removedTags: ["old", "nothing", 'q"\\.'] });
    expect(await tagKeys(db)).toEqual(["kept", "ok"]);
  });

  test("edited args leave the first line for a restart to compare", async () => {
    const db = await open(SPECS);
    for (const args of ["x", "y"]) await updateTasks(db, { limit: 1 }, { values: { args } });
    expect(await stored(db, "args")).toEqual(["y", "b", "c"]);
    expect(await stored(db, "line")).toEqual(["a", null, null]);
  });

  test("cancel spares finished tasks, and revert spares attempts that were retried", async () => {
    const db = await open(SPECS);
    await finish(db, "a", 3);
    await db.run("UPDATE task SET retried = TRUE WHERE args = 'a'");
    expect(await updateTasks(db, {}, { action: "cancel" })).toBe(2);
    expect(await column(db, "exit_status", { where: ["schedule_time != null"] })).toEqual([3, -1, -1]);
    expect(await updateTasks(db, {}, { action: "revert" })).toBe(2);
    const waiting = ["exit_status", "schedule_time", "completion_time", "reason"].map((name) => `${name} == null`);
    expect(await column(db, "args", { where: waiting })).toEqual(["b", "c"]);
  });

  test("hold and release move a task's gate, and pass over one that has started", async () => {
    const db = await open(SPECS);
    await finish(db, "a", null);
    expect(await updateTasks(db, {}, { held: true })).toBe(2);
    expect(await updateTasks(db, { where: ["args < c"] }, { held: false })).toBe(1);
    expect(await stored(db, "gate")).toEqual([GATE.open, GATE.open, GATE.held]);
  });

  test("cancelling a task cancels those that needed it, and reverting both makes them wait again", async () => {
    const db = await open([{ args: "a" }]);
    const [id] = await column(db, "id");
    await submit(db, [{ args: "b", dependencies: [{ kind: "afterok", id }] }]);
    await updateTasks(db, { ids: [id] }, { action: "cancel" });
    expect(await column(db, "exit_status")).toEqual([-1, -1]);
    await updateTasks(db, { descending: true }, { action: "revert" });
    expect(await column(db, "exit_status")).toEqual([null, null]);
    expect(await stored(db, "gate")).toEqual([GATE.open, GATE.dependency]);
  });

  test("tasks submitted after the count was confirmed are spared", async () => {
    const db = await open(SPECS);
    const confirmed = await countAffected(db, {}, { action: "delete" });
    await submit(db, [{ args: "late" }]);
    expect(await updateTasks(db, {}, { action: "delete", confirmed })).toBe(3);
    expect(await column(db, "args")).toEqual(["late"]);
  });

  test("a wait keeps to the tasks it chose, adds new ones, and drops deleted ones", async () => {
    const db = await open(SPECS);
    const stalled = Promise.withResolvers();
    const options = { fields: ["args", "exit_status"], longestPauseMs: 10, onStalled: stalled.resolve };
    const ended = Array.fromAsync(awaitTasks(db, { state: "remaining" }, options));
    await stalled.promise;
    await submit(db, [{ args: "late" }]);
    await updateTasks(db, { where: ["args == b"] }, { action: "delete" });
    await finish(db, "a", 0);
    await finish(db, "c", 3);
    await finish(db, "late", 4);
    expect((await ended).flat().map((task) => task.exit_status)).toEqual([0, 3, 4]);
  });
});
