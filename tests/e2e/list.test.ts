import { afterAll, beforeAll, expect, test } from "bun:test";
import { describeWith } from "../support/requires.ts";
import { Sandbox, sandbox } from "../support/sandbox.ts";
import { Terminal } from "../support/terminal.ts";

const box = new Sandbox();
const list = async (...args) => (await box.run(["list", ...args], { env: { TZ: "America/New_York" } })).stdout;

beforeAll(async () => {
  await box.run(["submit"], { stdin: "a,b # HYPERSHELL: n:1 site:b\n=c\x1b[2J # HYPERSHELL: n:2\nd\n" });
  box.query("UPDATE task SET exit_status = 3, completion_time = '2024-05-19 01:04:05.123456' WHERE seq = 1");
});
afterAll(() => box.remove());

test("with fields the output is plain, and control characters are spelled out", async () => {
  expect(await list("args", "exit_status")).toBe("a,b\t3\n=c\\u001b[2J\tnull\nd\tnull\n");
  expect(await list("seq", "args", "-d", " | ", "-R", "--desc", "-l1")).toBe("3 | d\n");
});

test("times are shown and read in the local zone", async () => {
  const days = ["completion_time == 2024-05-18", "completion_time >= 2024-05-18 21:04:05.123456"];
  expect(await list("completion_time", "-w", ...days)).toBe("2024-05-18 21:04:05.123456\n");
});

test("CSV has a header, JSON is an array, and normal has a block a task", async () => {
  expect(await list("args", "--csv-safe", "-t", "n")).toBe('args\n"a,b"\n\'=c\\u001b[2J\n');
  expect(JSON.parse(await list("--json", "-F"))).toMatchObject([{ args: "a,b", tag: { n: 1, site: "b" } }]);
  expect(await list("-t", "n:1")).toMatch(/^---\n +id: \S+\n.* tag: n:1, site:b\n/s);
});

test("counts, fields, tag keys and tag values", async () => {
  const { stdout } = await box.sh("hs task search -c -R; hs list --tag-keys; hs list --tag-values n; hs list --fields");
  expect(stdout).toStartWith("2\nn\nsite\n1\n2\nid\ngroup\nargs\n");
});

test.each([
  [["arg"], "did you mean args"],
  [["-w", "args ~ ("], "not a regular expression"],
  [["-F", "-S"], "cannot be used with"],
  [["--json", "-d", ","], "--delimiter"],
])("%j is a bad argument", async (args, message) => {
  const { code, stderr } = await box.run(["list", ...args]);
  expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
});

test("a reader that leaves ends it quietly", async () => {
  const { stdout, stderr } = await sandbox().sh("seq 5000 | hs submit; { hs list; echo $? >&2; } | head -1");
  expect([stdout, stderr]).toEqual(["---\n", "0\n"]);
});

describeWith(["tmux"], "on a terminal", () => {
  test("console.theme picks the colours, and a task's escapes stay text", async () => {
    const terminal = await Terminal.open(box);
    await terminal.type("HYPERSHELL_CONSOLE_THEME=nord hs list args -f table; hs list args --csv; echo $?$?");
    expect((await terminal.shows("00\n")).match(/=c\\u001b\[2J/g)).toHaveLength(2);
    expect(await terminal.screen({ colours: true })).toContain("\x1b[38;5;110margs");
  });
});
