import { expect, test } from "bun:test";
import { sendSignal } from "../support/processes.ts";
import { describeWith } from "../support/requires.ts";
import { sandbox } from "../support/sandbox.ts";
import { Terminal } from "../support/terminal.ts";
import { until } from "../support/until.ts";

const WAIT = "until [ -e go ]; do sleep 0.05; done";

/** A run of three tasks whose last waits for the file `go`. Its process id is in the file `pid`. */
async function startWaitingRun() {
  const box = sandbox();
  box.write("tasks", `true\nfalse\n${WAIT}\n`);
  const terminal = await Terminal.open(box, { rows: 12 });
  await terminal.type(`sh -c 'echo $$ >pid; exec hsx tasks'`);
  return { box, terminal };
}

describeWith(["tmux"], "progress on a terminal", () => {
  test("shows the counts on the last row, then a summary", async () => {
    const { box, terminal } = await startWaitingRun();
    const screen = await terminal.shows(/2\/3 done {2}1 running {2}1 failed {2}\S+\/\w+ {2}\w+ left {2}1 client$/);
    expect(screen.split("\n")).toHaveLength(12);
    await terminal.resize(60, 16);
    await until(async () => (await terminal.screen()).split("\n")[15]?.includes("2/3 done"));
    box.write("go", "");
    const after = await terminal.prompt();
    expect(after).toMatch(/^3\/3 done in .*: 2 succeeded, 1 failed$/m);
    expect(after).not.toContain("running");
    expect(await terminal.isRestored()).toBe(true);
  });

  test("leaves raw output whole, half-written lines included", async () => {
    const box = sandbox();
    const terminal = await Terminal.open(box, { rows: 8 });
    await terminal.type("seq 40 | hsx -t 'printf \"line {} \"; sleep 0.05; printf end; [ {} = 40 ] || echo'");
    await terminal.shows("running");
    await terminal.prompt();
    const lines = (await terminal.screen({ history: true })).split("\n");
    expect(lines.slice(1, -2)).toEqual(Array.from({ length: 40 }, (_, i) => `line ${i + 1} end`));
    expect(lines.at(-2)).toStartWith("40/40 done");
  });

  test.each(["SIGINT", "SIGKILL"] as const)("gives the terminal back after %s", async (signal) => {
    const { box, terminal } = await startWaitingRun();
    await terminal.shows("1 running");
    expect(await terminal.isRestored()).toBe(false);
    sendSignal(Number(box.read("pid")), signal);
    await until(() => terminal.isRestored());
    expect(await terminal.prompt()).not.toContain("1 running");
  });

  test("gives it back on Ctrl-Z, stays away in the background, and returns with fg", async () => {
    const { box, terminal } = await startWaitingRun();
    await terminal.shows("1 running");
    await terminal.press("C-z");
    await terminal.shows("Stopped");
    expect(await terminal.isRestored()).toBe(true);
    await terminal.type("fg");
    await terminal.shows("1 running");
    await terminal.press("C-z");
    await terminal.prompt();
    box.write("go", "");
    await terminal.type("bg; wait; echo over$?");
    await terminal.shows("over0");
    expect(await terminal.isRestored()).toBe(true);
  });

  test("shows nothing in a short run, with --no-progress or for a background job", async () => {
    const box = sandbox();
    box.write("slow", "sleep 1.4\n");
    const terminal = await Terminal.open(box);
    await terminal.type("echo true | hsx; hsx slow & hsx slow --no-progress; wait; echo over$?");
    expect(await terminal.shows("over0")).not.toContain("done");
  });

  test("leaves the screen to a pager", async () => {
    const box = sandbox();
    const terminal = await Terminal.open(box);
    await terminal.type("echo 'sleep 1.4' | hsx | (stty -icanon <&2; cat; stty icanon <&2); echo over$?");
    expect(await terminal.shows("over0")).not.toContain("done");
  });

  test("counts a long submit", async () => {
    const box = sandbox();
    const terminal = await Terminal.open(box);
    await terminal.type(`(seq 1500; ${WAIT}) | hs submit -`);
    await terminal.shows("Submitting: 1,500 tasks");
    box.write("go", "");
    expect(await terminal.prompt()).toContain("Submitted 1,500 tasks");
  });
});

test("a pipe gets nothing, unless asked: then plain lines", async () => {
  const box = sandbox();
  const stdin = `${WAIT}; echo out\n`;
  const quiet = box.start(["cluster"], { stdin });
  const asked = box.start(["cluster", "--progress"], { stdin });
  await asked.printed("0/1 done  1 running");
  box.write("go", "");
  expect(await quiet.exited).toMatchObject({ stdout: "out\n", stderr: "" });
  const { stdout, stderr } = await asked.exited;
  expect(stdout).toBe("out\n");
  expect(stderr).toMatch(/^1\/1 done in .*: 1 succeeded, 0 failed$/m);
  expect(stderr).not.toContain("\x1b");
});
