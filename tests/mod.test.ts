import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { HsError, queryTasks, runClient, runTasks, serve, submitTasks } from "../lib/mod.ts";
import { isAlive } from "./support/processes.ts";
import { PROJECT_ROOT, sandbox } from "./support/sandbox.ts";
import { until } from "./support/until.ts";

const page = readFileSync(join(PROJECT_ROOT, "docs/library.md"), "utf8");
const examples = [...page.matchAll(/^## (.+)\n[^`]*(?:`[^`]+`[^`]*)*?```ts\n([\s\S]+?)```/gm)].map(
  ([, title, code]) => [title, code],
);

test("the page has an example for each use", () => {
  expect(examples).toHaveLength(page.split("```ts").length - 1);
});

test.each(examples)("the example under %j prints what it says, and its process ends", async (_, code) => {
  const box = sandbox();
  box.write("example.ts", code.replace('"hs"', JSON.stringify(join(PROJECT_ROOT, "lib/mod.ts"))));
  const { stderr, lines, code: status } = await box.spawn([process.execPath, "example.ts"]).exited;
  expect({ stderr, lines, status }).toEqual({
    stderr: "",
    lines: [...code.matchAll(/^\/\/ (.*)/gm)].map(([, line]) => line),
    status: 0,
  });
});

test("a result arrives while the input is still open, and no signal handler is installed", async () => {
  const first = Promise.withResolvers();
  async function* tasks() {
    yield "true";
    await first.promise;
    yield "exit 3";
  }
  const handlers = () =>
    ["SIGINT", "SIGTERM", "SIGUSR1", "SIGUSR2", "SIGHUP"].map((name) => process.listenerCount(name));
  const before = handlers();
  const statuses = [];
  for await (const task of runTasks(tasks(), { site: sandbox().site })) {
    statuses.push(task.exitStatus);
    expect(handlers()).toEqual(before);
    first.resolve();
  }
  expect(statuses).toEqual([0, 3]);
});

test("leaving the loop ends an endless input", async () => {
  let closed = false;
  function* endless() {
    try {
      for (;;) yield "true";
    } finally {
      closed = true;
    }
  }
  let count = 0;
  for await (const _ of runTasks(endless(), { site: sandbox().site })) if (++count === 5) break;
  await until(() => closed);
  expect(count).toBe(5);
});

test("an abort stops the task, leaves it waiting and throws the reason", async () => {
  const box = sandbox();
  const abort = new AbortController();
  const options = { site: box.site, record: true, signal: abort.signal };
  const results = Array.fromAsync(runTasks([`echo $$ > ${box.path("pid")}; exec sleep 60`], options));
  await until(() => box.lines("pid").length > 0);
  abort.abort(new Error("enough"));
  await expect(results).rejects.toThrow("enough");
  expect(isAlive(Number(box.read("pid")))).toBe(false);
  expect(box.query("SELECT schedule_time, exit_status FROM task")).toEqual([
    { schedule_time: null, exit_status: null },
  ]);
});

test("a server without tasks runs what is submitted until it is aborted", async () => {
  const { site } = sandbox();
  const abort = new AbortController();
  const server = await serve({ site, port: 0, signal: abort.signal, onFinished: () => abort.abort() });
  const client = runClient({ site, port: server.port });
  const [id] = await submitTasks(["exit 4"], { site });
  expect(await server.done).toEqual({ succeeded: 0, failed: 1, waiting: 0 });
  await client;
  expect(await Array.fromAsync(queryTasks({}, { site }))).toMatchObject([{ id, exit_status: 4 }]);
});

test("bad input is an HsError that names it, and submits nothing", async () => {
  const { site } = sandbox();
  await expect(submitTasks(["true", { args: "true", cores: -1 }], { site })).rejects.toThrow(/Task 2.*cores/);
  await expect(submitTasks("true", { site })).rejects.toThrow("as a list");
  await expect(runTasks([], { site, slots: 1.5 }).next()).rejects.toThrow("slots");
  await expect(runTasks([], { site, template: "{= nope =}" }).next()).rejects.toBeInstanceOf(HsError);
  expect(await Array.fromAsync(queryTasks({}, { site }))).toEqual([]);
});
