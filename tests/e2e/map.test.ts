import { expect, test } from "bun:test";
import { numbers } from "../support/gate.ts";
import { sandbox } from "../support/sandbox.ts";

const AWKWARD = ["it's", "$(touch pwned)", "  spaced  ", "# HYPERSHELL: a:1", "*", '"{}"', ""];
const map = (args, options) => sandbox().run(["map", "--keep-order", ...args], options);

test("values are literal from a list, from lines and from NUL-separated items", async () => {
  const expected = AWKWARD.map((value) => `<${value}>`);
  expect((await map(["printf", "<%s>\\n", ":::", ...AWKWARD])).lines).toEqual(expected);
  expect((await map(['echo "<{}>"'], { stdin: `${AWKWARD.join("\n")}\n` })).lines).toEqual(expected);
  expect((await map(["-0", "printf '<%s>' {}"], { stdin: "a\nb\0c\0" })).stdout).toBe("<a\nb><c>");
});

test("several lists give every combination", async () => {
  const run = await map(["echo", "--alpha={[0]}", "{[1]}", ":::", "a b", "c", ":::", "1", "2"]);
  expect(run.lines).toEqual(["--alpha=a b 1", "--alpha=a b 2", "--alpha=c 1", "--alpha=c 2"]);
});

test("one COMMAND is shell text, and several are words", async () => {
  expect((await map(["echo {/-} | tr a-z A-Z", ":::", "dir/a b.txt"])).lines).toEqual(["A B"]);
  expect((await map(["echo", "|", "$HOME", ":::", "x"])).lines).toEqual(["| $HOME x"]);
});

test("each task's output stays whole", async () => {
  const meet = "echo {} one; touch {}; until [ -e a -a -e b ]; do sleep 0.02; done; echo {} two";
  const { stdout } = await sandbox().run(["map", "-j2", meet, ":::", "a", "b"]);
  expect(stdout).toBeOneOf(["a one\na two\nb one\nb two\n", "b one\nb two\na one\na two\n"]);
});

test("uses every CPU, records nothing and exits 7 on a failure", async () => {
  const box = sandbox();
  const run = await box.run(["map", "echo $TASK_SLOT_COUNT; exit {}", ":::", "1"]);
  expect([run.code, run.lines, box.exists(box.database)]).toEqual([7, [String(navigator.hardwareConcurrency)], false]);
});

test("--db records tasks that a restart runs as literally", async () => {
  const box = sandbox();
  await box.run(["map", "--db", "-j1", "--halt", "1", "test {} != stop && echo {}", ":::", "stop", "$HOME"]);
  expect((await box.run(["cluster", "--restart"])).lines).toEqual(["$HOME"]);
});

test("takes the options of cluster before the command, and leaves later ones to it", async () => {
  expect((await map(["--dry-run", "gzip", "-r", ":::", "a b"])).lines).toEqual(["gzip -r 'a b'"]);
  expect((await map(["-r1", "--label", "echo $TASK_ATTEMPT; test $TASK_ATTEMPT = {}", ":::", "2"])).lines).toEqual([
    "2\t1",
    "2\t2",
  ]);
});

test("--keep-order holds over many tasks, and head ends an endless run quietly", async () => {
  expect((await map(["-j8", "echo"], { stdin: numbers(300).join("\n") })).lines).toEqual(numbers(300));
  expect(await sandbox().sh("yes | hs map echo | head -n 2")).toMatchObject({ code: 0, stdout: "y\ny\n", stderr: "" });
});

test("-k and --tag leave the command whole", async () => {
  const run = await sandbox().run(["map", "-k", "--tag", "a:1", "echo $TASK_TAG_A {}", ":::", "x", "y"]);
  expect([run.lines, run.stderr]).toEqual([["1 x", "1 y"], ""]);
});

test.each([
  [["echo", "{2}"], /write \{\[1\]\}/],
  [["mv {} {/.}.txt"], /write \{\/-\}/],
  [["--timeout", "5", "sleep"], /use -W/],
  [["grep -E 'a{2}' $" + "{1}"], /^$/],
])("a habit from GNU parallel gets advice: %j", async (args, advice) => {
  expect((await map(["--dry-run", ...args, ":::", "a"])).stderr).toMatch(advice);
});

test.each([
  [[":::", "a"], "COMMAND"],
  [["echo", "::::", "file"], "::::"],
  [["--tag", "echo", "rm", ":::", "a"], "--label"],
  [["-0", "echo", ":::", "a"], "--null"],
])("%j is refused", async (args, named) => {
  expect(await map(args)).toMatchObject({ code: 2, stderr: expect.stringContaining(named) });
});

test("work left undone is no success", async () => {
  const flags = ["--lifetime", "1m", "-W", "1h"];
  expect(await map([...flags, "echo", ":::", "a"])).toMatchObject({ code: 5, stdout: "" });
  expect(await sandbox().run(["cluster", "--no-db", ...flags], { stdin: "echo a" })).toMatchObject({
    code: 5,
    stdout: "",
  });
});
