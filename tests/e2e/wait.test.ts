import { expect, test } from "bun:test";
import { sandbox } from "../support/sandbox.ts";

test("wait says that no run is live, follows a retry, and reports the last attempt", async () => {
  const box = sandbox();
  const [id] = (await box.run(["submit", "exit $((TASK_ATTEMPT + 2))"])).lines;
  const waiting = box.start(["wait", id.slice(-8), "-s", "-r"]);
  await waiting.printed("No live run");
  await box.run(["cluster", "--restart", "-r1"]);
  expect(await waiting.exited).toMatchObject({ code: 4, stdout: "4\n" });
  const { code, stdout } = await box.run(["task", "wait", id, "--info", "--json"]);
  expect([code, JSON.parse(stdout)]).toMatchObject([0, { attempt: 2, previous_id: id }]);
});

test("wait takes filters, or --all", async () => {
  const box = sandbox();
  await box.run(["submit"], { stdin: "exit 3 # HYPERSHELL: a\ntrue # HYPERSHELL: a\ntrue # HYPERSHELL: hold\n" });
  const all = box.start(["wait", "--all"]);
  box.start(["cluster", "--forever"]);
  expect(await box.run(["wait", "-t", "a", "-s", "-r"])).toMatchObject({ code: 3, lines: ["3", "0"] });
  expect(all.running).toBe(true);
  await box.run(["update", "--release", "-f"]);
  expect((await all.exited).code).toBe(0);
  expect(box.query("SELECT id FROM task WHERE exit_status IS NULL")).toEqual([]);
});

test("run prints the task's output and exits with its status", async () => {
  const box = sandbox();
  box.start(["cluster", "--forever"]);
  const outcome = await box.run(["run", "-t", "n:1", "--", "sh", "-c", "echo $TASK_TAG_N; echo oops >&2; exit 9"]);
  expect(outcome).toMatchObject({ code: 9, stdout: "1\n", stderr: expect.stringContaining("oops\n") });
  expect((await box.run(["task", "run", "kill -TERM $$"])).code).toBe(143);
});

test("Ctrl-C cancels the task of run", async () => {
  const box = sandbox();
  const running = box.start(["run", "true"]);
  await running.printed("No live run");
  expect((await running.stop("SIGINT")).code).toBe(4);
  expect(box.query("SELECT exit_status FROM task")).toEqual([{ exit_status: -1 }]);
});
