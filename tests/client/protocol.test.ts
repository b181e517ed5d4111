import { describe, expect, test } from "bun:test";
import { isAlive } from "../support/processes.ts";
import { until } from "../support/until.ts";
import { scriptedServer, waitFor } from "./scripted-server.ts";

test("a client offers what it was given, and asks for no more than its slots at first", async () => {
  const server = scriptedServer({ slots: 0, cores: 6, memoryBytes: 1e9, gpus: 2, taskTimeoutMs: 5000 });
  const offer = { slots: 6, cores: 6, memoryBytes: 1e9, gpus: 2, taskTimeoutMs: 5000, window: 6, holding: [] };
  expect(await until(() => server.hellos[0])).toMatchObject({ id: server.id, ...offer });
});

test("a client waits for its delay before it connects, and can be stopped meanwhile", async () => {
  const server = scriptedServer({ delayMs: 3_600_000 });
  server.client.stop("drain");
  expect([await server.client.done, server.hellos]).toEqual(["stopped", []]);
});

describe("starts", () => {
  test("are confirmed while the task runs", async () => {
    const server = scriptedServer();
    const [id] = await server.give({ args: "100", template: "sleep {}" });
    expect(await until(() => server.started[0])).toMatchObject({ id, command: "sleep 100" });
  });

  test.each([
    [{ confirm: false }, {}],
    [{}, { confirm: false }],
  ])("are not confirmed if either side says so", async (settings, welcome) => {
    const server = scriptedServer(settings, welcome);
    await server.run("sleep 0.05");
    expect(server.started).toEqual([]);
  });

  test("keep to the rate limit, with nothing fetched ahead", async () => {
    const server = scriptedServer({ slots: 4, rateLimit: 10 });
    const results = await server.runAll("true", "true", "true", "true");
    expect(results[3].startAt - results[0].startAt).toBeGreaterThan(280);
    expect(server.reports.at(-1).window).toBe(4);
  });

  test("favour a task that has resources set aside", async () => {
    const server = scriptedServer();
    const [, plain] = await server.give(waitFor("go"), "echo plain");
    await server.give({ args: "echo sized", cores: 1 });
    server.box.write("go", "");
    await server.result(plain);
    expect(server.box.lines("stdout")).toEqual(["sized", "plain"]);
  });
});

describe("a bundle", () => {
  test("widens the window, and is reported when full or when a slot would idle", async () => {
    const server = scriptedServer({ bundleSize: 3, bundleWaitMs: 3_600_000 });
    await server.runAll(...Array(4).fill("sleep 0.02"));
    expect(server.hellos[0].window).toBe(3);
    expect(server.reports.map(({ results }) => results.length).filter(Boolean)).toEqual([3, 1]);
  });

  test("that does not fill is reported after its wait", async () => {
    const server = scriptedServer({ bundleSize: 10, bundleWaitMs: 50 });
    const [first] = await server.give("true", "sleep 100");
    expect((await server.result(first)).exitStatus).toBe(0);
  });

  test("of the server's size is asked for at once", async () => {
    const server = scriptedServer({ slots: 2 }, { bundleSize: 8 });
    expect((await until(() => server.reports[0])).window).toBe(9);
  });
});

test("a recall takes the last tasks in the queue, and is always answered", async () => {
  const server = scriptedServer({ confirm: false });
  const ids = await server.give("sleep 100", "true", "true", "true");
  for (const [i, count] of [2, 5, 1].entries()) {
    server.send({ type: "recall", count });
    await until(() => server.reports.length > i);
  }
  expect(server.reports.map(({ returned }) => returned)).toEqual([ids.slice(2), [ids[1]], []]);
});

describe("a client that loses its server", () => {
  test("keeps its tasks running, and tells again all that was not stored", async () => {
    const server = scriptedServer({ gpus: 2 });
    await server.run("true");
    server.stores = false;
    const unstored = await server.run("true");
    const [running] = await server.give({ args: waitFor("go"), gpus: 1, gpuIndexes: [1] }, "touch ran");
    await until(() => server.started.some(({ id }) => id === running));
    server.messages.length = 0;
    server.stores = true;
    server.cut();
    await until(() => server.started.length > 0);
    expect(server.hellos[0].holding).toEqual([{ id: running, gpuIndexes: [1] }, { id: unstored.id }]);
    server.box.write("go", "");
    await server.finish();
    expect(server.results.map(({ id }) => id)).toEqual([unstored.id, running]);
    expect([server.returned, server.box.exists("ran")]).toEqual([[], false]);
  });

  test("stops its tasks and gives up after the time to reconnect", async () => {
    const server = scriptedServer({ reconnectMs: 100 });
    await server.give("echo $$ >pid; exec sleep 100");
    const pid = await server.pidIn("pid");
    server.reachable = false;
    server.cut();
    await expect(server.client.done).rejects.toThrow(/could not reconnect in 100ms: no route to the server/);
    expect(isAlive(pid)).toBe(false);
  });

  test("notices by its silence", async () => {
    const server = scriptedServer({ heartbeatMs: 100 });
    server.answersPings = false;
    await until(() => server.hellos.length === 2);
    expect(server.logged.join("\n")).toContain("no answer for 3s");
  });
});

test("a client pings well within the time of eviction", async () => {
  const server = scriptedServer({ heartbeatMs: 3_600_000 }, { evictMs: 80 });
  await until(() => server.messages.filter(({ type }) => type === "ping").length > 3);
  expect(server.hellos).toHaveLength(1);
});
