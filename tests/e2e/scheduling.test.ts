import { describe, expect, test } from "bun:test";
import { freePort } from "../support/free-port.ts";
import { sandbox } from "../support/sandbox.ts";
import { until } from "../support/until.ts";

const lines = (...tasks) =>
  tasks.map(([command, keys]) => (keys ? `${command} # HYPERSHELL: ${keys}\n` : `${command}\n`)).join("");
/** Fails if another task holds `name`. */
const alone = (name) => `mkdir ${name} && sleep 0.05 && rmdir ${name}`;

test.each([[["--cores", "2", "-C", "3"]], [["-m", "1.5 GiB", "-M", "2G"]], [["--gpus", "0.6", "--client-gpus", "1"]]])(
  "tasks that cannot share a client take turns: %j",
  async (flags) => {
    const run = await sandbox().run(["cluster", "-N4", "--strict", "-t", alone("held"), ...flags], {
      stdin: "1\n2\n3\n",
    });
    expect(run).toMatchObject({ code: 0, stderr: "" });
  },
);

test("a task is told its share, and gets GPUs of its own", async () => {
  const show =
    "touch $TASK_GPUS; until [ -e 3 -a -e 5 ]; do sleep 0.02; done; echo $CUDA_VISIBLE_DEVICES $TASK_CORES $TASK_MEMORY";
  const stdin = lines([show, "gpus:1 cores:1 memory:1KB"], [show, "gpus:1 cores:1 memory:1KB"]);
  const run = await sandbox().run(["cluster", "-N2", "-C2"], { stdin, env: { CUDA_VISIBLE_DEVICES: "3,5" } });
  expect(run.lines.toSorted()).toEqual(["3 1 1024", "5 1 1024"]);
});

test("a task too big for a local run fails with a reason, unretried", async () => {
  const box = sandbox();
  const run = await box.run(["cluster", "-C2", "-r2"], { stdin: lines(["echo big", "cores:3"], ["echo small"]) });
  expect(run).toMatchObject({ lines: ["small"], stderr: expect.stringContaining("needs 3 cores") });
  expect(box.query("SELECT exit_status, reason FROM task WHERE exit_status <> 0")).toEqual([
    { exit_status: -1002, reason: "needs 3 cores, more than any client has" },
  ]);
});

test("under a server it waits, says why, and goes to the client that fits", async () => {
  const box = sandbox();
  const port = String(freePort());
  const server = box.start(["server", "-p", port], { stdin: lines(["echo big", "cores:8"], ["echo small"]) });
  const small = box.start(["client", "-p", port, "-C2"]);
  await Promise.all([server.printed("8 cores fit no client"), small.printed("small")]);
  expect((await box.run(["client", "-p", port, "-C8"])).lines).toEqual(["big"]);
});

test("the shorter of the task's and the client's time limits holds", async () => {
  const box = sandbox();
  await box.run(["cluster", "-W", "0.1"], { stdin: lines(["sleep 60", "timeout:1h"]) });
  await box.run(["cluster", "-W", "1h"], { stdin: lines(["sleep 60", "timeout:0.1"]) });
  expect(box.query("SELECT exit_status FROM task")).toEqual([{ exit_status: -2 }, { exit_status: -2 }]);
});

describe.each([[[]], [["--no-db"]]])("with %j", (store) => {
  const cluster = (stdin, ...flags) => sandbox().run(["cluster", ...store, ...flags], { stdin });

  test("groups run in turn, retries first, in whatever order the lines come", async () => {
    const stdin = lines(["echo c", "group:2"], ["echo b", "group:1"], ["echo a; test $TASK_ATTEMPT = 2"]);
    expect(await cluster(stdin, "-N4", "-r1")).toMatchObject({ code: 0, lines: ["a", "a", "b", "c"] });
  });

  test("a group with a failure halts the run", async () => {
    const run = await cluster(lines(["false"], ["echo later", "group:1"]));
    expect(run).toMatchObject({ code: 7, stdout: "", stderr: expect.stringContaining("group 0 has failed") });
  });

  test("dependencies by name follow retries, forwards too", async () => {
    const stdin = lines(
      ["echo c", "after:a,b"],
      ["echo b", "name:b after:a"],
      ["echo a; test $TASK_ATTEMPT = 2", "name:a"],
    );
    expect((await cluster(stdin, "-N4", "-r1")).lines).toEqual(["a", "a", "b", "c"]);
  });

  test("a dependency that can never hold cancels the task, and the run says so", async () => {
    const run = await cluster(lines(["false", "name:a"], ["echo b", "after:a"]));
    expect(run).toMatchObject({ code: 0, stdout: "", stderr: expect.stringContaining("1 task cancelled") });
  });

  test("a higher priority goes first", async () => {
    expect((await cluster(lines(["echo low"], ["echo high", "priority:1"]))).lines).toEqual(["high", "low"]);
  });
});

test("a later group waits for the end of the input, and group 0 does not", async () => {
  const run = sandbox().start(["cluster", "-N2"], { stdin: "open" });
  await run.write(lines(["echo later", "group:1"], ["echo first"]));
  await run.printed("first");
  await run.write("echo second\n");
  await run.printed("second");
  await run.endInput();
  expect((await run.exited).lines).toEqual(["first", "second", "later"]);
});

test("under --forever a failed group waits for an update", async () => {
  const box = sandbox();
  await box.run(["submit"], { stdin: lines(["test -e mended"], ["echo later", "group:1"]) });
  const run = box.start(["cluster", "--forever"]);
  await run.printed("group 0 has failed");
  expect(run.stdout).toBe("");
  box.write("mended", "");
  await box.run(["update", "--revert", "--failed", "-g", "0", "-f"]);
  await run.printed("later\n");
});

test("held tasks wait until they are released", async () => {
  const box = sandbox();
  expect(await box.run(["cluster", "--hold"], { stdin: "echo a" })).toMatchObject({
    code: 0,
    stdout: "",
    stderr: expect.stringContaining("1 held"),
  });
  await box.run(["update", "--release", "-f"]);
  expect((await box.run(["cluster", "--restart"])).lines).toEqual(["a"]);
});

test("--begin keeps a task until its time", async () => {
  const box = sandbox();
  await box.run(["cluster", "--begin", "now+1"], { stdin: "true" });
  expect(box.query("SELECT start_time >= begin_time AS kept FROM task")).toEqual([{ kept: 1 }]);
});

test("--dependency waits on a task of another run", async () => {
  const box = sandbox();
  const [id] = (await box.run(["submit", "--", "until [ -e open ]; do sleep 0.02; done; false"])).lines;
  box.start(["cluster", "--restart"]);
  await until(() => box.query("SELECT id FROM task WHERE start_time NOT NULL").length > 0);
  const run = box.start(["cluster", "--dependency", `afternotok:${id.slice(-8)}`], { stdin: "echo rescue" });
  await until(() => box.query("SELECT id FROM task").length === 2);
  expect(run.stdout).toBe("");
  box.write("open", "");
  expect((await run.exited).lines).toEqual(["rescue"]);
});

test("--lifetime starts nothing that would overrun, and leaves the rest to a restart", async () => {
  const box = sandbox();
  const stdin = lines(["echo long", "timeout:1h"], ["echo short", "timeout:1"]);
  expect(await box.run(["cluster", "--lifetime", "5m"], { stdin })).toMatchObject({ code: 0, lines: ["short"] });
  expect((await box.run(["cluster", "--lifetime", "1"], { stdin: "test -e open || sleep 60; echo cut" })).code).toBe(0);
  box.write("open", "");
  expect((await box.run(["cluster", "--restart"])).lines).toEqual(["long", "cut"]);
});
