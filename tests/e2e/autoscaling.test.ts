import { expect, test } from "bun:test";
import { type Sandbox, sandbox } from "../support/sandbox.ts";
import { until } from "../support/until.ts";

const CLUSTER = ["cluster", "-H", "localhost", "-p", "0", "-P", "0.1"];
const GATED = "echo $TASK_CLIENT_ID >>started; until [ -e go ]; do sleep 0.05; done\n";
const DEBUG = { HYPERSHELL_LOGGING_LEVEL: "debug" };

const connected = (box: Sandbox) => box.query("SELECT 1 FROM client WHERE disconnected_at IS NULL").length;

test("dynamic grows to its maximum with local clients, and ends with its file", async () => {
  const box = sandbox();
  const run = box.start([...CLUSTER, box.write("tasks", GATED.repeat(9)), "-A", "dynamic", "-I0", "-Y3"]);
  await until(() => box.lines("started").length === 3);
  box.write("go", "");
  expect(await run.exited).toMatchObject({ code: 0, stderr: "" });
  expect(box.lines("started")).toHaveLength(9);
  expect(new Set(box.lines("started")).size).toBe(3);
  await until(() => box.processes().length === 0);
});

test("with no file it stays up, and scales from zero and back without waiting for a period", async () => {
  const box = sandbox();
  const run = box.start(["cluster", "-p", "0", "-A", "dynamic", "-I0", "-T", "0.2", "-P", "600"], { env: DEBUG });
  await run.printed("Listening");
  for (const round of [1, 2]) {
    await box.run(["submit", "--", "sh", "-c", "echo $TASK_CLIENT_ID >>ran"]);
    await until(() => box.lines("ran").length === round && connected(box) === 0);
  }
  expect(new Set(box.lines("ran")).size).toBe(2);
  expect((await run.stop("SIGINT")).code).toBe(4);
});

test("launches that are still queued count towards the pressure", async () => {
  const box = sandbox();
  box.write("queue", '#!/bin/sh\necho >>queued; until [ -e go ]; do sleep 0.05; done; exec "$@"\n', 0o755);
  const args = [...CLUSTER, box.write("tasks", "true\n".repeat(8)), "-A", "dynamic", "-N2", "-F2", "-Y9"];
  const run = box.start([...args, "--launcher=./queue"], { env: DEBUG });
  await until(() => run.stderr.match(/8 tasks, 0 slots, 2 launches \(2 queued\)/g)?.[3]);
  expect(box.read("queued")).toBe("\n\n");
  box.write("go", "");
  expect((await run.exited).code).toBe(0);
});

test("fixed replaces a client that dies, and adds no more", async () => {
  const box = sandbox();
  box.write("launch", '#!/bin/sh\necho $$ >>pids; exec "$@"\n', 0o755);
  const run = box.start([...CLUSTER, box.write("tasks", GATED.repeat(9)), "-A", "-X2", "--launcher=./launch"]);
  await until(() => box.lines("started").length === 2);
  process.kill(Number(box.lines("pids")[0]), "SIGKILL");
  await until(() => box.lines("started").length === 3);
  box.write("go", "");
  expect((await run.exited).code).toBe(0);
  expect(box.lines("pids")).toHaveLength(3);
  expect(box.query("SELECT 1 FROM task WHERE exit_status = 0")).toHaveLength(9);
});

test("failed launches are explained, backed off and recovered from", async () => {
  const box = sandbox();
  box.write(
    "flaky",
    '#!/bin/sh\necho x >>tries; [ $(wc -l <tries) -gt 2 ] && exec "$@"; echo busy >&2; exit 9\n',
    0o755,
  );
  const run = await box.run([...CLUSTER, box.write("tasks", "echo ran\n"), "-A", "dynamic", "--launcher=./flaky"]);
  expect(run).toMatchObject({ code: 0, stdout: "ran\n" });
  expect(run.stderr).toMatch(/busy\n.*'.\/flaky' exited with status 9.* for 1s\)\nbusy\n.* for 2s\)\n$/);
});

test("a task that fits no client causes no more launches", async () => {
  const box = sandbox();
  const tasks = box.write("tasks", "true # HYPERSHELL: cores:9999\n");
  const run = await box.run([...CLUSTER, tasks, "-A", "dynamic", "-Y5"]);
  expect(run.code).toBe(0);
  expect(box.query("SELECT exit_status FROM task")).toEqual([{ exit_status: -1002 }]);
  expect(box.query("SELECT 1 FROM client")).toHaveLength(1);
});
