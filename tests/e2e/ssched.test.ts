import { expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { sandbox } from "../support/sandbox.ts";
import { until } from "../support/until.ts";

test("a file and a command run together, and a line's options override the command line's", async () => {
  const box = sandbox();
  box.write("in.3", "three\n");
  box.write("all", "earlier\n");
  box.write(
    "t",
    "\ufeff# c\r\necho a; echo b >&2\r\n\r\n-J n[3] -i in.%X -o %J.%I.%T.%X -e err cat; echo $LSB_TASKINDEX >&2\r\n",
  );
  const { code } = await box.run(["ssched", "-o", "all", "-tasks", "t", "echo", "$LSB_TASKID"], {
    env: { LSB_JOBID: "77" },
  });
  expect(code).toBe(0);
  expect(box.lines("all").toSorted()).toEqual(["3", "a", "b", "earlier"]);
  expect([box.read("77.0.2.3"), box.read("err")]).toEqual(["three\n", "3\n"]);
  expect(readdirSync(box.env.TMPDIR)).toEqual([]);
});

test("hooks, a starter and a memory limit surround the task", async () => {
  const options = ["-E", "echo pre", "-Ep", "echo post", "-j", "echo start; %USRCMD", "-M", "900000"];
  const { code, lines } = await sandbox().run(["ssched", ...options, "ulimit -S -v; exit 1"]);
  expect([code, lines]).toEqual([3, ["pre", "start", "900000", "post"]]);
});

test("a task whose pre-execution fails is tried once more and never runs", async () => {
  const box = sandbox();
  const { code } = await box.run(["ssched", "-E", "echo x >>tries; false", "touch", "ran"]);
  expect([code, box.lines("tries").length, box.exists("ran")]).toEqual([3, 2, false]);
});

test("-Q runs a task again and drops the output of the failed run", async () => {
  const box = sandbox();
  const command = '[ -e once ] || { touch once; echo failed; exit 9; }; echo "$LSB_EXIT_REQUEUE"';
  expect((await box.run(["ssched", "-Q", "8 9", "-o", "out", command])).code).toBe(0);
  expect(box.read("out")).toBe("8 9\n");
});

test("-W kills with SIGKILL", async () => {
  const box = sandbox();
  expect((await box.run(["ssched", "-W", "0:1", "sleep", "60"])).code).toBe(3);
  expect(box.query("SELECT exit_status FROM task")).toEqual([{ exit_status: -9 }]);
});

test("a bad file runs no task and names every bad line", async () => {
  const box = sandbox();
  box.write("t", "touch ran\n-W x a\ntrue\n-Z b\n-J a[2-1] c\n");
  const { code, stderr } = await box.run(["ssched", "-tasks", "t"]);
  expect([code, stderr.match(/line \d/g), box.exists("ran")]).toEqual([4, ["line 2", "line 4", "line 5"], false]);
});

test("-C checks, -1 reports and -p keeps the working folder", async () => {
  const box = sandbox();
  const { code, stderr } = await box.run(["ssched", "-C", "-1", "-p", "-J", "a[1-1000000]", "touch", "ran"]);
  expect([code, box.exists("ran"), readdirSync(box.env.TMPDIR).length]).toEqual([0, false, 1]);
  expect(stderr).toContain("1000000 tasks");
});

test.each([
  [["-J", "a[1-3]", "touch ran"], 5, "SSCHED_MAX_TASKS is 2"],
  [["-tasks", "none"], 4, "no such file"],
  [["-W"], 4, "-W needs a value"],
  [[], 4, "Usage"],
  [["-h"], 0, "-tasks FILE"],
  [["-V"], 0, "hs ssched 1"],
])("%j exits with %d and writes only to standard error", async (args, code, message) => {
  const outcome = await sandbox().run(["ssched", ...args], { env: { SSCHED_MAX_TASKS: "2" } });
  expect(outcome).toMatchObject({ code, stdout: "", stderr: expect.stringContaining(message) });
});

test("--restart runs what is left", async () => {
  const box = sandbox();
  box.write("t", "-J a[1-3] echo $LSB_TASKINDEX >>ledger; [ $LSB_TASKINDEX != 2 -o -e go ] || sleep 60\n");
  const first = box.start(["ssched", "--slots", "1", "-tasks", "t"]);
  await until(() => box.lines("ledger").length === 2);
  expect((await first.stop("SIGTERM")).code).toBe(1);
  box.write("go", "");
  expect((await box.run(["ssched", "--restart", "-tasks", "t"])).code).toBe(0);
  expect(box.lines("ledger").toSorted()).toEqual(["1", "2", "2", "3"]);
});

test("in an LSF allocation, blaunch starts a client on each host", async () => {
  const box = sandbox();
  box.write(
    `${box.bin}/blaunch`,
    '#!/bin/sh\nwhile [ "${1#-}" != "$1" ]; do shift; done\nHOST=$1; shift\nHOST=$HOST exec "$@"\n',
    0o755,
  );
  const command = 'echo $HOST >>up; until [ "$(wc -l <up)" -eq 3 ]; do sleep 0.05; done';
  const { code, stderr } = await box.run(["ssched", "-J", "a[1-3]", command], { env: { LSB_MCPU_HOSTS: "a 2 b 1" } });
  expect(code, stderr).toBe(0);
  expect(box.lines("up").toSorted()).toEqual(["a", "a", "b"]);
});
