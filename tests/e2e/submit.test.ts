import { expect, test } from "bun:test";
import { silentLogger } from "../../lib/logger.ts";
import { listen } from "../../lib/wire/listen.ts";
import { freePort } from "../support/free-port.ts";
import { sandbox } from "../support/sandbox.ts";
import { until } from "../support/until.ts";

const args = (box) => box.query("SELECT args FROM task ORDER BY seq").map((task) => task.args);

test("a command keeps its grouping, one word is shell text, and the id is printed", async () => {
  const box = sandbox();
  const { lines } = await box.run(["task", "submit", "-t", "n:1", "--", "sh", "-c", "a && b"]);
  box.write("tool", "#!/bin/sh\necho one\n", 0o755);
  await box.sh("hs submit 'echo a | cat # HYPERSHELL: ok:true' && hs submit ./tool");
  expect(box.query("SELECT id, args, tag FROM task ORDER BY seq")).toMatchObject([
    { id: lines[0], args: "sh -c 'a && b'", tag: '{"n":1}' },
    { args: "echo a | cat", tag: '{"ok":true}' },
    { args: "./tool" },
  ]);
});

test("task submit -- FILE is one task, and leading assignments stay assignments", async () => {
  const box = sandbox();
  box.write("data", "line\n");
  await box.sh("hs task submit -- data && hs submit -- data && hs submit -- A='x y' B=2 env C=3");
  expect(args(box)).toEqual(["data", "line", "A='x y' B=2 env C=3"]);
});

test("-t is a template if it has a brace and tags if not, before or after the file", async () => {
  const box = sandbox();
  box.write("in.txt", "a b\n");
  await box.sh("hs submit -t 'echo {q}' in.txt -t n:1 && hs submit -t site:b in.txt && hs submit -f in.txt --tag x");
  expect(box.query("SELECT args, template, tag FROM task ORDER BY seq")).toEqual([
    { args: "echo 'a b'", template: null, tag: '{"n":1}' },
    { args: "a b", template: null, tag: '{"site":"b"}' },
    { args: "a b", template: null, tag: '{"x":""}' },
  ]);
});

test("a file goes in whole or not at all, and a pipe up to its bad line", async () => {
  const box = sandbox();
  const bad = "a\nb\nc # HYPERSHELL: cores:many\n";
  box.write("bad.txt", "x\n".repeat(50_000) + bad);
  const file = await box.run(["submit", "bad.txt"]);
  expect([file.code, args(box)]).toEqual([2, []]);
  expect(file.stderr).toMatch(/line 50003.*nothing was submitted/);
  const pipe = await box.run(["submit", "-b", "10"], { stdin: bad });
  expect([pipe.code, args(box)]).toEqual([2, ["a", "b"]]);
  expect(pipe.stderr).toContain("2 tasks submitted before that");
});

test("an interrupted file leaves nothing behind", async () => {
  const box = sandbox();
  box.write("in.txt", "0\n30\n");
  const submit = box.start(["submit", "in.txt", "--template", "{% touch at-@; sleep @ %}x"]);
  await until(() => box.exists("at-30"));
  expect((await submit.stop("SIGINT")).code).toBe(4);
  expect(args(box)).toEqual([]);
});

test("standard input is stored as it arrives, and a short bundle after -w", async () => {
  const box = sandbox();
  const submit = box.start(["submit", "-b", "100", "-w", "0.05"], { stdin: "open" });
  await submit.write("a\n");
  await until(() => args(box).length === 1);
  await submit.endInput();
  expect((await submit.exited).code).toBe(0);
});

test("a table's columns fill the template and become tags", async () => {
  const box = sandbox();
  box.write("runs.csv", "code,size\n007,2\n");
  const missing = await box.run(["submit", "--from-csv", "runs.csv", "--template", "sim {q:cod}"]);
  expect([missing.code, missing.stderr]).toEqual([2, expect.stringContaining("no column")]);
  const { stderr } = await box.run(["submit", "--from-csv", "runs.csv", "--template", "sim {code}", "--progress"]);
  expect(stderr).toContain("1 task");
  expect(box.query("SELECT args, tag FROM task")).toEqual([{ args: "sim 007", tag: '{"code":"007","size":2}' }]);
});

test("needs are stored, and a dependency may name part of an id", async () => {
  const box = sandbox();
  const [id] = (await box.run(["submit", "--", "true"])).lines;
  const needs = ["-c4", "-m", "2GB", "-W", "5m", "-g1", "--hold"];
  await box.run(["submit", ...needs, "--dependency", `afterok:${id.slice(-8)}`, "--", "next"]);
  expect(box.query('SELECT cores, memory, timeout, "group", held, dependency FROM task WHERE seq = 2')).toEqual([
    { cores: 4, memory: 2 ** 31, timeout: 300, group: 1, held: 1, dependency: `afterok:${id}` },
  ]);
  const unknown = await box.run(["submit", "--dependency", "afterok:ffffffffffff", "--", "next"]);
  expect([unknown.code, unknown.stderr]).toEqual([2, expect.stringContaining("No task has the id")]);
});

test("what a task submits joins its run", async () => {
  const box = sandbox();
  const { lines } = await box.run(["cluster"], { stdin: "hs submit -- echo child >/dev/null\n" });
  expect(lines).toEqual(["child"]);
});

test("-q submits through a live server, with no database of its own", async () => {
  const box = sandbox();
  const link = ["-p", String(await freePort()), "-k", "a-key-of-sixteen-letters"];
  box.start(["server", "--forever", ...link]);
  const remote = (words, stdin) =>
    box.run(["submit", "-q", ...link, ...words], { stdin, env: { HYPERSHELL_SITE: box.path("elsewhere") } });
  const { lines } = await remote(["--", "one"]);
  box.write("long.txt", `${"x".repeat(900_000)}\n`.repeat(3));
  box.write("bad.txt", "a\nb # HYPERSHELL: cores:many\n");
  expect([(await remote(["long.txt"])).code, (await remote(["bad.txt"])).code]).toEqual([0, 2]);
  await remote([], "piped\n");
  expect(args(box).map((text) => text.slice(0, 5))).toEqual(["one", "xxxxx", "xxxxx", "xxxxx", "piped"]);
  expect(box.query("SELECT id FROM task WHERE seq = 1")).toEqual([{ id: lines[0] }]);
  expect(box.exists("elsewhere/lib/main.db")).toBe(false);
});

test("-q does not say that nothing was submitted if the server went without answering the commit", async () => {
  const box = sandbox();
  const key = "a-key-of-sixteen-letters";
  const onChannel = (channel) =>
    channel.listen({
      message: ({ commit }) => (commit ? channel.abort() : channel.send({ type: "submitted", count: 0 })),
      close() {},
    });
  const server = await listen({ host: "localhost", port: 0, keys: [key], log: silentLogger, onChannel });
  const { code, stderr } = await box.run([
    "submit",
    box.write("tasks", "a\n"),
    "-q",
    "-p",
    `${server.port}`,
    "-k",
    key,
  ]);
  server.close();
  expect([code, stderr]).toEqual([5, expect.stringMatching(/may or may not be stored\n$/)]);
});
