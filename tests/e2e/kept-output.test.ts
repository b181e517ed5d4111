import { expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { describeWith } from "../support/requires.ts";
import { sandbox } from "../support/sandbox.ts";
import { until } from "../support/until.ts";

const TEMPLATE = "test {} != 2 -o -e ok || sleep 100; echo {}";
const LAUNCHED = ["--launcher=env", "-H", "127.0.0.1"];
const finished = (box) =>
  box.exists("ran") ? box.query("SELECT count(*) AS n FROM task WHERE exit_status = 0")[0].n : 0;
const keptFiles = (box) => (box.exists(`${box.site}/lib/output`) ? readdirSync(`${box.site}/lib/output`) : []);

/** A run of five tasks in order, in which all but the second have finished. */
async function heldUp(box, flags = []) {
  box.write("tasks", "1\n2\n3\n4\n5\n");
  const run = box.start(["cluster", "tasks", "-N2", "--keep-order", "-t", `touch ran; ${TEMPLATE}`, ...flags]);
  await until(() => finished(box) === 4);
  return run;
}

async function interrupt(run, signal = "SIGKILL") {
  process.kill(run.pid, signal);
  return run.exited;
}

test.each([
  ["SIGTERM", []],
  ["SIGKILL", []],
  ["SIGKILL", LAUNCHED],
])("--keep-order holds across a %s and a restart, with %j", async (signal, flags) => {
  const box = sandbox();
  expect((await interrupt(await heldUp(box, flags), signal)).stdout).toBe("1\n");
  box.write("ok", "");
  expect((await box.run(["resume"])).stdout).toBe("2\n3\n4\n5\n");
  expect([(await box.run(["resume"])).stdout, keptFiles(box)]).toEqual(["", []]);
});

test.each([
  ["SIGKILL", [], "1\t1\n", "2\t2\n3\t3\n4\t4\n5\t5\n"],
  ["SIGKILL", ["--line-buffer"], "1\t1\n", "2\t2\n3\t3\n4\t4\n5\t5\n"],
  ["SIGTERM", [], "1\t1\n3\t3\n4\t4\n5\t5\n", "2\t2\n"],
])("hs parallel --db -k prints each job once across a %s, with %j", async (signal, flags, before, after) => {
  const box = sandbox();
  const run = box.start([
    "parallel",
    "--db",
    "-k",
    "--tag",
    "-j2",
    ...flags,
    `touch ran; ${TEMPLATE}`,
    ":::",
    ..."12345",
  ]);
  await until(() => finished(box) === 4);
  expect((await interrupt(run, signal)).stdout).toBe(before);
  box.write("ok", "");
  expect([(await box.run(["resume"])).stdout, keptFiles(box)]).toEqual([after, []]);
});

test("hs resume logs the jobs of hs parallel whose output waited when it was killed", async () => {
  const box = sandbox();
  const run = box.start([
    "parallel",
    "--db",
    "-k",
    "--joblog",
    "log",
    "-j2",
    `touch ran; ${TEMPLATE}`,
    ":::",
    ..."12345",
  ]);
  await until(() => finished(box) === 4);
  await interrupt(run);
  box.write("ok", "");
  for (const _ of [1, 2]) await box.run(["resume"]);
  const logged = box
    .lines("log")
    .slice(1)
    .map((line) => line.split("\t"));
  expect(logged.map((cells) => `${cells[0]} ${cells[6]}`).sort()).toEqual(["1 0", "2 0", "3 0", "4 0", "5 0"]);
  for (const cells of logged) expect(cells[2]).toMatch(/^\d{10}\.\d{3}$/);
});

test("kept output is printed once, after any number of restarts", async () => {
  const box = sandbox();
  await interrupt(await heldUp(box, ["-o", "out"]));
  for (const signal of ["SIGTERM", "SIGKILL"]) {
    await box.sh("rm ran");
    const run = box.start(["resume"]);
    await until(() => box.exists("ran"));
    await interrupt(run, signal);
  }
  box.write("ok", "");
  await box.run(["cluster", "tasks", "--restart"]);
  expect(box.read("out")).toBe("1\n2\n3\n4\n5\n");
});

test("a detached restart leaves kept output for one that can print it", async () => {
  const box = sandbox();
  await interrupt(await heldUp(box));
  box.write("ok", "");
  expect((await box.run(["resume", "--detach"])).stderr).toContain("stays kept");
  expect((await box.run(["resume"])).stdout).toBe("3\n4\n5\n");
});

test("hs server --restart says which command prints kept output", async () => {
  const box = sandbox();
  await interrupt(await heldUp(box), "SIGTERM");
  const server = box.start(["server", "--restart", "-H", "127.0.0.1", "-p", "0"]);
  await until(() => server.stderr.includes("stays kept (hs resume 1"));
  await interrupt(server, "SIGTERM");
  box.write("ok", "");
  expect((await box.run(["resume", "1"])).stdout).toBe("2\n3\n4\n5\n");
});

test("a restart that keeps no order prints it too, and hs clean removes it", async () => {
  const box = sandbox();
  await interrupt(await heldUp(box, ["-o", "out"]));
  await box.sh(`cp -r ${box.site}/lib/output copy`);
  box.write("ok", "");
  await box.run(["cluster", "--restart"]);
  expect(box.read("out")).toBe("1\n2\n3\n4\n5\n");
  const { stdout } = await box.sh(`cp -r copy/* ${box.site}/lib/output; hs clean 1 -y`);
  expect(stdout).toMatch(/1 file \(\d{3}B\)/);
  expect(keptFiles(box)).toEqual([]);
});

test.each([
  ["hs cluster --restart --keep-order", "1\n2\n3\n4\n5\n", ""],
  ["mkdir other; cd other; hs cluster --restart -o ../new", "1\n2\n3\n4\n5\n", ""],
  ["hs cluster --restart -o new", "1\n", "2\n3\n4\n5\n"],
  ["hs cluster --restart --keep-order -o new", "1\n", "2\n3\n4\n5\n"],
])("under %s, kept output goes where that of its job's tasks does", async (restart, out, fresh) => {
  const box = sandbox();
  await interrupt(await heldUp(box, ["-o", "out"]));
  const { stdout } = await box.sh(`touch ok new; ${restart}`);
  expect([stdout, box.read("out"), box.read("new")]).toEqual(["", out, fresh]);
});

test("a bare restart that is interrupted leaves kept output for its turn", async () => {
  const box = sandbox();
  await interrupt(await heldUp(box, ["-o", "out"]));
  await box.sh("rm ran");
  const run = box.start(["cluster", "--restart"]);
  await until(() => box.exists("ran"));
  expect((await interrupt(run, "SIGTERM")).stderr).toContain("kept until its turn (hs resume 1 prints it)");
  box.write("ok", "");
  await box.run(["resume"]);
  expect(box.read("out")).toBe("1\n2\n3\n4\n5\n");
});

test.each([
  [[], [], true],
  [[], ["--keep-order"], false],
  [["-o", "out"], ["--keep-order"], true],
])("of a job begun with %j, a bare restart with %j says whether it loses the order", async (begun, flags, loses) => {
  const box = sandbox();
  await interrupt(await heldUp(box, begun));
  box.write("ok", "");
  const { stderr } = await box.run(["cluster", "--restart", ...flags]);
  expect(stderr.includes("in order only under hs resume 1 --keep-order")).toBe(loses);
});

test.each(["before", "after"])(
  "--forever, begun %s a run is killed, prints what that has kept while it stays up",
  async (when) => {
    const box = sandbox();
    const run = await heldUp(box, ["-o", "out"]);
    const stayUp = () => box.start(["cluster", "--forever"], { env: { HYPERSHELL_SERVER_WAIT: "1" } });
    if (when === "before") {
      stayUp();
      await until(() => box.query("SELECT 1 FROM client").length === 2);
    }
    box.write("ok", "");
    await interrupt(run);
    if (when === "after") stayUp();
    await until(() => box.lines("out").length === 5);
    expect(box.read("out")).toBe("1\n2\n3\n4\n5\n");
  },
);

/** As `heldUp`, but the second task is then cancelled, so that nothing is left of the job but its kept output. */
async function finishedButKept(box) {
  await interrupt(await heldUp(box));
  await box.run(["update", "--cancel", "-w", "args == 2", "-f"]);
}

test.each([[[]], [["--keep-order"]]])("a bare restart with %j prints what a finished job has kept", async (flags) => {
  const box = sandbox();
  await finishedButKept(box);
  await box.sh("echo 'echo new' >>tasks");
  const restart = () => box.run(["cluster", "--restart", ...flags]);
  expect(await restart()).toMatchObject({ code: 0, stdout: "3\n4\n5\n" });
  expect([(await restart()).stdout, keptFiles(box)]).toEqual(["", []]);
});

test.each([[[]], [["--keep-order"]]])("of several restarts with %j, one prints what a job has kept", async (flags) => {
  const box = sandbox();
  await finishedButKept(box);
  const runs = await Promise.all([1, 2, 3, 4].map(() => box.run(["cluster", "--restart", ...flags])));
  expect(runs.map(({ code, stdout }) => `${code} ${stdout}`).sort()).toEqual(["0 ", "0 ", "0 ", "0 3\n4\n5\n"]);
});

test("a restart passes over kept output that another has printed meanwhile", async () => {
  const box = sandbox();
  await finishedButKept(box);
  await box.run(["submit", "touch began; until [ -e go ]; do sleep 0.02; done"]);
  const first = box.start(["cluster", "--restart"]);
  await until(() => box.exists("began"));
  expect((await box.run(["resume", "1"])).stdout).toBe("3\n4\n5\n");
  box.write("go", "");
  expect(await first.exited).toMatchObject({ code: 0, stdout: "" });
});

test("what a finished job has kept is left alone by a restart in another folder", async () => {
  const box = sandbox();
  await finishedButKept(box);
  expect((await box.sh("mkdir other; cd other; hs cluster --restart")).stdout).toBe("");
  expect((await box.run(["resume"])).stdout).toBe("3\n4\n5\n");
});

test("hs server --restart names a finished job that has kept output", async () => {
  const box = sandbox();
  await finishedButKept(box);
  const { stderr } = await box.run(["server", "--restart", "-H", "127.0.0.1", "-p", "0"]);
  expect(stderr).toContain("stays kept (hs resume 1");
});

test("the order passes over a running task that the user cancels", async () => {
  const box = sandbox();
  const run = await heldUp(box, ["-o", "out"]);
  await box.run(["update", "--cancel", "-w", "args == 2", "-f"]);
  expect([(await run.exited).code, box.read("out"), keptFiles(box)]).toEqual([0, "1\n3\n4\n5\n", []]);
});

test("a task that is cancelled between two runs holds up no output", async () => {
  const box = sandbox();
  await interrupt(await heldUp(box), "SIGTERM");
  await box.run(["update", "--cancel", "-w", "args == 2", "-f"]);
  expect((await box.run(["resume"])).stdout).toBe("3\n4\n5\n");
});

test.each([[[]], [["--no-db"]]])(
  "the order passes over a cancelled task while the run goes on, with %j",
  async (flags) => {
    const box = sandbox();
    box.write("tasks", "false # HYPERSHELL: name:a\necho no # HYPERSHELL: after:a\necho 3\nsleep 100\n");
    box.start(["cluster", "tasks", "-N2", "--keep-order", "-o", "out", ...flags]);
    await until(() => box.lines("out").length > 0);
    expect(box.read("out")).toBe("3\n");
  },
);

describeWith(["bash"], "while nothing reads the output", () => {
  test.each([
    ["--db", "hs resume"],
    ["-k --joblog log", "hs parallel --joblog log --resume $job ::: 1 2 3 4"],
  ])("no job of hs parallel %s is finished whose output is only queued", async (flags, restart) => {
    const box = sandbox();
    box.write("job", '#!/bin/sh\ntouch ran$1; printf "%040000d end$1\\n" 0');
    const run = `hs parallel -j4 ${flags} $job ::: 1 2 3 4`;
    const reader =
      "until [ -e ran4 ]; do sleep 0.05; done; sleep 0.5; kill -9 $(cat pid); sleep 0.2; cat >out; echo >>out";
    await box.spawn(["bash", "-c", `job='sh job'; { ${run} & echo $! >pid; } | { ${reader}; }; ${restart} >>out`])
      .exited;
    expect([...new Set(box.read("out").match(/end\d/g))].sort()).toEqual(["end1", "end2", "end3", "end4"]);
  });

  test.each([
    ["hs cluster tasks -t 'sh job'", "4"],
    ["hs cluster tasks --keep-order -t 'sh job'", "4"],
    ["hs parallel sh job :::: tasks", "255"],
  ])("%s, if interrupted before its reader leaves, exits with %s", async (run, code) => {
    const box = sandbox();
    box.write("tasks", "1\n".repeat(50));
    box.write("job", 'printf "%040000d\\n" 0; echo >>ran');
    const reader = `until [ $(wc -l <ran) -gt 2 ]; do sleep 0.05; done; kill $(cat pid); until grep -q SIGTERM log; do sleep 0.05; done`;
    await box.spawn(["bash", "-c", `: >ran; { ${run} 2>log & echo $! >pid; wait $!; echo $? >code; } | { ${reader}; }`])
      .exited;
    expect(box.read("code")).toBe(`${code}\n`);
  });

  test.each(["", "--output-mode group", "--keep-order", `--label ${LAUNCHED.join(" ")}`])(
    "no task is finished whose output is only queued, with %j",
    async (flags) => {
      const box = sandbox();
      box.write("tasks", "1\n2\n3\n4\n");
      const run = `hs cluster tasks ${flags} -t 'touch ran{}; printf "%040000d end{}\\n" 0'`;
      const reader =
        "until [ -e ran2 ]; do sleep 0.05; done; sleep 0.5; kill -9 $(cat pid); sleep 0.2; cat >out; echo >>out";
      await box.spawn(["bash", "-c", `{ ${run} & echo $! >pid; } | { ${reader}; }; hs resume >>out`]).exited;
      expect([...new Set(box.read("out").match(/end\d/g))].sort()).toEqual(["end1", "end2", "end3", "end4"]);
    },
  );
});
