import { describe, expect, test } from "bun:test";
import { STATUS } from "../../lib/task/status.ts";
import { World } from "./simulation.ts";

const task = (args, durationMs = 100, rest = {}) => ({ args, ...rest, tags: { durationMs, ...rest.tags } });
const failing = (args, rest = {}) => task(args, 100, { ...rest, tags: { exitStatus: 1 } });
const many = (count, durationMs, rest) => Array.from({ length: count }, (_, i) => task(`t${i}`, durationMs, rest));

async function simulate(specs, shapes, options) {
  const world = new World(options);
  await world.submit(specs);
  for (const shape of shapes) world.addClient(shape);
  await world.run();
  return world;
}

describe("order", () => {
  test("is that of submission, across lanes", async () => {
    const specs = [
      task("a", 100, { cores: 1 }),
      task("b"),
      task("c", 100, { cores: 2 }),
      task("d"),
      task("e", 100, { cores: 1 }),
    ];
    expect((await simulate(specs, [{}])).startOrder).toEqual(["a", "b", "c", "d", "e"]);
  });

  test("puts a higher priority first", async () => {
    const specs = [task("a"), task("b", 100, { priority: -1 }), task("c", 100, { priority: 5 }), task("d")];
    expect((await simulate(specs, [{}])).startOrder).toEqual(["c", "a", "d", "b"]);
  });

  test("puts retries last, or first when eager", async () => {
    const specs = () => [failing("a"), task("b"), task("c")];
    expect((await simulate(specs(), [{}], { attempts: 3 })).startOrder.join("")).toBe("abcaa");
    expect((await simulate(specs(), [{ prefetch: 9 }], { attempts: 3, eager: true })).startOrder.join("")).toBe(
      "aaabc",
    );
  });

  test("follows a task's own retry rule without the run's", async () => {
    const setup = { retry: { statuses: [1], attempts: 3 } };
    const other = task("b", 100, { setup, tags: { exitStatus: 2 } });
    expect((await simulate([failing("a", { setup }), other], [{}])).startOrder.join("")).toBe("abaa");
  });

  test("keeps a task until its begin time", async () => {
    const world = new World();
    await world.submit([task("late", 100, { beginAt: world.wallClock(60_000) }), task("now")]);
    world.addClient({});
    await world.run();
    expect(world.startOrder).toEqual(["now", "late"]);
    expect(world.startOf("late").startedAt).toBeWithin(60_000, 61_000);
  });
});

test("a higher priority overtakes what a client has prefetched behind a long task", async () => {
  const world = new World();
  await world.submit([...many(20, 1), task("long", 5000), ...many(50, 1)]);
  world.addClient({ prefetch: 30 });
  await world.run({ untilMs: 1000 });
  await world.server.lease.insert([task("urgent", 1, { priority: 9 })]);
  world.server.scheduler.storeChanged();
  await world.run();
  expect(world.startOrder.slice(20, 23)).toEqual(["long", "urgent", "t0"]);
  expect(world.startOrder).toHaveLength(72);
});

describe("limits of a run", () => {
  test("halt starts nothing after the nth final failure, prefetch or not", async () => {
    const specs = [task("a"), failing("b"), failing("c"), task("d")];
    const world = await simulate(specs, [{ prefetch: 9 }], { halt: { failures: 2, mode: "drain" } });
    expect([world.ending.kind, world.startOrder.join("")]).toEqual(["halted", "abc"]);
  });

  test("maxRunning holds over all clients", async () => {
    const world = new World({ maxRunning: 3 });
    let most = 0;
    world.onStart = () => {
      most = Math.max(most, world.clients[0].running.size + world.clients[1].running.size);
    };
    await world.submit(many(20));
    world.addClient({ slots: 2, prefetch: 4 });
    world.addClient({ slots: 2, prefetch: 4 });
    await world.run();
    expect([most, world.recorded.length]).toEqual([3, 20]);
  });

  test("a failed group ends the run before the next group", async () => {
    const world = await simulate([task("late", 100, { group: 1 }), failing("a")], [{ slots: 2 }], { attempts: 2 });
    expect([world.ending, world.startOrder]).toEqual([{ kind: "failedGroup", group: 0 }, ["a", "a"]]);
  });

  test("claims a few transactions' worth ahead for a client that prefetches, and no more", async () => {
    const world = new World();
    await world.submit(many(5000, 2));
    world.addClient({ slots: 4, prefetch: 40 });
    let most = 0;
    world.onStart = () => {
      most = Math.max(most, world.server.scheduler.load.claimed);
    };
    await world.run();
    expect(world.recorded).toHaveLength(5000);
    expect(most).toBeWithin(3 * 44, 1000);
  });

  test("claims no further ahead than its floor when tasks are long", async () => {
    const world = new World({ claimAhead: 5 });
    await world.submit(many(100, 60_000));
    world.addClient({});
    await world.run({ untilMs: 200_000 });
    expect(world.server.scheduler.load.claimed).toBe(6);
  });
});

describe("resources", () => {
  test("a big task goes to the client that fits it", async () => {
    const world = await simulate([task("big", 100, { cores: 16 }), task("small")], [{ cores: 4 }, { cores: 16 }]);
    expect(world.startOf("big").client).toBe("client-1");
  });

  test("fractions share one GPU and leave the other whole", async () => {
    const specs = [task("a", 900, { gpus: 0.5 }), task("b", 900, { gpus: 0.5 }), task("c", 900, { gpus: 1 })];
    const world = await simulate(specs, [{ slots: 4, gpus: 2 }]);
    expect(world.starts.map((run) => run.task.gpuIndexes)).toEqual([[0], [0], [1]]);
    expect(world.now).toBeLessThan(1000);
  });

  const backfill = (timeoutMs, firstTimeoutMs) => [
    task("first", 9000, { cores: 2, timeoutMs: firstTimeoutMs }),
    task("big", 100, { cores: 4 }),
    task("small", 100, { cores: 1, timeoutMs }),
  ];
  test.each([
    ["ends before the big task is due", 1000, 10_000, "first small big"],
    ["could outlast the running task", 20_000, 10_000, "first big small"],
    ["has no time limit", undefined, 10_000, "first big small"],
    ["waits behind a task with no time limit", 1000, undefined, "first big small"],
  ])("backfill: a small task that %s", async (_, timeoutMs, firstTimeoutMs, order) => {
    expect((await simulate(backfill(timeoutMs, firstTimeoutMs), [{ slots: 4 }])).startOrder.join(" ")).toBe(order);
  });

  test("tasks that wait for a GPU do not keep the cores idle", async () => {
    const specs = [...many(3, 5000, { gpus: 1, cores: 1 }), task("cpu", 100, { cores: 1 })];
    expect((await simulate(specs, [{ slots: 4, gpus: 1 }])).startOf("cpu").startedAt).toBeLessThan(100);
  });

  test("a task too big for all fails once no larger client can come", async () => {
    const world = new World();
    let larger = true;
    world.expected = () => ({ clients: true, largerClients: larger });
    await world.submit([task("big", 100, { cores: 64 }), task("small")]);
    world.addClient({});
    await world.run({ untilMs: 10_000 });
    expect([world.recorded.length, world.unfit[0].cores]).toEqual([1, 64]);
    larger = false;
    expect(await world.run()).toEqual({ kind: "complete" });
    expect(world.recorded[1].result).toMatchObject({
      exitStatus: STATUS.fitsNoClient,
      reason: expect.stringContaining("64 cores"),
    });
  });

  test("a task that would outlive the client is left waiting", async () => {
    const specs = [task("long", 100, { timeoutMs: 60_000 }), task("short", 100, { timeoutMs: 1000 })];
    const world = await simulate(specs, [{ lifetimeMs: 30_000 }]);
    expect([world.ending.kind, world.startOrder, world.recorded.length]).toEqual(["stranded", ["short"], 1]);
  });

  test.each([
    [false, "stranded"],
    [true, undefined],
  ])("a run waits out a client that is too old for its tasks only if autoscaled (%p)", async (autoscaled, kind) => {
    const world = new World({ autoscaled });
    world.expected = () => ({ clients: true, largerClients: false });
    await world.submit(many(2, 10_000, { timeoutMs: 25_000 }));
    world.addClient({ lifetimeMs: 30_000 });
    expect((await world.run({ untilMs: 11_000 }))?.kind).toBe(kind);
    expect(world.startOrder).toEqual(["t0"]);
  });

  test("under an autoscaler that stays up, a task too big for all waits and calls for no launch", async () => {
    const world = new World({ autoscaled: true, forever: true });
    world.expected = () => ({ clients: true, largerClients: false });
    await world.submit([task("big", 100, { cores: 64 }), task("small")]);
    world.addClient({});
    await world.run({ untilMs: 10_000 });
    expect([world.recorded.length, world.unfit[0].cores, world.server.scheduler.hasBacklog]).toEqual([1, 64, false]);
  });

  test("a task that outlasts every client of an autoscaler fails in the end, and spares the one behind it", async () => {
    const world = new World({ autoscaled: true });
    world.expected = () => ({ clients: true, largerClients: false });
    await world.submit([task("endless", 100_000), task("short")]);
    const launch = () => {
      const client = world.addClient({ lifetimeMs: 30_000, prefetch: 1 });
      world.after(30_000, () => client.drain(true));
      world.after(31_000, launch);
    };
    launch();
    expect(await world.run()).toEqual({ kind: "complete" });
    expect(world.recorded.map(({ task, result }) => [task.args, result.exitStatus])).toEqual([
      ["endless", STATUS.lostTooOften],
      ["short", 0],
    ]);
  });
});

describe("clients", () => {
  test("an idle client gets the tasks that another has not started", async () => {
    const world = new World();
    await world.submit(many(4, 10_000));
    world.addClient({ prefetch: 10 });
    world.after(1000, () => world.addClient({ slots: 3 }));
    await world.run();
    expect(world.now).toBeLessThan(11_100);
  });

  test("short tasks share transactions", async () => {
    const world = new World();
    world.storeDelayMs = () => 20;
    await world.submit(many(2000, 1));
    world.addClient({ slots: 4, prefetch: 100 });
    await world.run();
    expect(world.transactions).toBeLessThan(100);
  });

  test("a task that kills its clients fails, and the tasks beside it do not", async () => {
    const world = new World();
    world.expected = () => ({ clients: true, largerClients: false });
    world.onCrash = (client) => world.after(6000, () => world.addClient(client.shape));
    await world.submit([task("poison", 50, { tags: { poison: true } }), ...many(6, 500)]);
    world.addClient({ slots: 4, prefetch: 4 });
    await world.run();
    const failures = world.recorded.filter(({ result }) => result.exitStatus !== 0);
    expect(failures.map(({ task, result }) => [task.args, result.exitStatus])).toEqual([
      ["poison", STATUS.lostTooOften],
    ]);
    expect([world.recorded.length, world.clients.length]).toEqual([7, 6]);
  });

  test.each([
    ["a cut link", (world) => world.clients[0].cut(2000)],
    ["a restart of the server", (world) => world.restartServer({ downMs: 3000, graceMs: 10_000 })],
    [
      "an eviction, while nobody else took the tasks",
      (world) => world.clients[1].drain() ?? world.clients[0].cut(30_000),
    ],
  ])("nothing runs twice after %s", async (_, fault) => {
    const world = new World();
    await world.submit(many(12, 1500));
    world.addClient({ slots: 2, prefetch: 1 });
    world.addClient({ slots: 2 });
    world.after(1000, () => fault(world));
    await world.run();
    expect([world.starts.length, world.recorded.length]).toEqual([12, 12]);
  });

  test("a server that stood still evicts nobody for it", async () => {
    const world = new World();
    await world.submit([task("a", 10_000)]);
    world.addClient({});
    await world.run({ untilMs: 1000 });
    world.server.scheduler.tick(world.now + 3_600_000);
    expect(world.server.scheduler.load).toMatchObject({ clients: 1, running: 1 });
  });
});

describe("gathering", () => {
  async function gathered(specs, shape) {
    const world = new World();
    world.gatherMs = 500;
    await world.submit(specs);
    world.addClient(shape);
    await world.run();
    return world;
  }

  test("lets many results share a transaction, and keeps no slot waiting", async () => {
    const world = await gathered(many(1000, 10), { slots: 1, prefetch: 4 });
    expect(world.transactions).toBeLessThan(50);
    expect(world.recorded.at(-1).at).toBeLessThan(10_100);
  });

  test("delays neither a lone task nor one that an idle slot could start", async () => {
    const specs = [
      task("long", 400),
      task("a", 10, { name: "a" }),
      task("b", 10, { dependencies: [{ kind: "afterok", name: "a" }] }),
    ];
    const { recorded } = await gathered(specs, { slots: 2 });
    expect(recorded.map(({ task, at }) => [task.args, Math.floor(at / 50)])).toEqual([
      ["a", 0],
      ["b", 0],
      ["long", 8],
    ]);
  });
});
