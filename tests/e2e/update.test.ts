import { expect, test } from "bun:test";
import { isAlive } from "../support/processes.ts";
import { sandbox } from "../support/sandbox.ts";
import { until } from "../support/until.ts";

const statuses = (box) => box.query("SELECT exit_status FROM task ORDER BY seq").map((task) => task.exit_status);

test("it shows the count and asks, and changes nothing without a yes", async () => {
  const box = sandbox();
  await box.run(["submit"], { stdin: "a.gz\nb.gz\nc\n" });
  const update = (stdin) => box.run(["task", "update", "exit_status=-10", "-w", "args ~ .gz$"], { stdin });
  expect(await update(undefined)).toMatchObject({ code: 2, stderr: expect.stringContaining("Update 2 tasks") });
  expect((await update("no\n")).code).toBe(0);
  expect(statuses(box)).toEqual([null, null, null]);
  expect((await update("yes\n")).stdout).toBe("Updated 2 tasks\n");
  expect(statuses(box)).toEqual([-10, -10, null]);
});

test("tags, ids, groups and the old form", async () => {
  const box = sandbox();
  await box.run(["submit", "--tag", "old"], { stdin: "a\nb\nc # HYPERSHELL: group:1\n" });
  const [{ id }] = box.query("SELECT id FROM task WHERE seq = 1");
  await box.sh(`hs update ${id} args 'x=1:2' && hs update ${id.slice(-8)} mark:false --remove-tag old -f
    hs update --delete -g1 -f`);
  expect(box.query("SELECT args, tag FROM task ORDER BY seq")).toEqual([
    { args: "x=1:2", tag: '{"mark":false}' },
    { args: "b", tag: '{"old":""}' },
  ]);
});

test.each([
  [["n:1", "cores=many"], "Bad value for cores"],
  [["id=1"], "cannot be changed"],
  [["--remove-tag", "a", "n:1"], "takes keys"],
  [["-R"], "Nothing to change"],
  [["n:1", "--delete"], "--delete cannot"],
])("%j is a bad argument", async (args, message) => {
  const { code, stderr } = await sandbox().run(["update", "-f", ...args]);
  expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
});

test("a running task that is reverted starts again; cancelled, it stops and is not retried", async () => {
  const box = sandbox();
  const cluster = box.start(["cluster", "-r2"], { stdin: "echo $$ >> pids; exec sleep 60\n" });
  await until(() => box.lines("pids").length === 1);
  await box.run(["update", "--revert", "-f"]);
  await until(() => box.lines("pids").length === 2);
  await box.run(["update", "--cancel", "--remaining", "--no-confirm"]);
  expect((await cluster.exited).code).toBe(0);
  expect(box.lines("pids").map((pid) => isAlive(Number(pid)))).toEqual([false, false]);
  expect(statuses(box)).toEqual([-1]);
});

test("a failure that is edited and reverted runs once more, and its old line is not submitted again", async () => {
  const box = sandbox();
  box.write("tasks.txt", "exit 3\n");
  await box.sh("hs cluster tasks.txt; hs update 'args=echo mended' --revert -F -f");
  expect((await box.run(["cluster", "tasks.txt", "--restart"])).lines).toEqual(["mended"]);
  expect(statuses(box)).toEqual([0]);
});

test("fields set along with --release reach tasks that were not held", async () => {
  const box = sandbox();
  await box.run(["submit", "--", "true"]);
  await box.run(["update", "priority=10", "--release", "-f"]);
  expect(box.query("SELECT priority FROM task")).toEqual([{ priority: 10 }]);
});
