import { describe, expect, test } from "bun:test";
import { MAX_LANES } from "../../../lib/store/store.ts";
import { argsOf, type Bench, CLIENT, instance } from "../fixture.ts";

export function claimSuite(create: () => Promise<Bench>) {
  describe("claims", () => {
    const needs = { cores: 0.5, memoryBytes: 3 * 2 ** 40, gpus: 2, timeoutMs: 1234.5 };
    const carried = {
      args: `it's "q" \\ {a,b} ? $1 NULL é😀\n\t`,
      line: "the line",
      template: "echo {}",
      tags: { n: 1, ok: true, text: "007", 'a"b': [null, { x: 1.5 }] },
      setup: { cwd: "/x", env: { A: null } },
      ...needs,
    };

    test("a task comes back as it went in", async () => {
      const bench = await create();
      const run = await bench.begin();
      const [plainSeq, seq] = await run.add("NULL", carried);
      const [plain, task] = await run.take();
      const stamps = {
        id: expect.stringMatching(/^.{14}7.{21}$/),
        attempt: 1,
        submitId: run.id,
        submitHost: "here",
        job: bench.store.durable ? expect.any(Number) : undefined,
        submitAt: expect.closeTo(Date.now(), -5),
        scheduleAt: expect.closeTo(Date.now(), -5),
      };
      expect(plain).toEqual({ args: "NULL", seq: plainSeq, ...stamps });
      expect(task).toEqual({ ...carried, seq, ...stamps });
    });

    test("the oldest are claimed first, and each once", async () => {
      const lines = Array.from({ length: 150 }, (_, i) => `task ${i}`);
      const run = await (await create()).begin();
      const seqs = await run.add(...lines);
      const first = await run.take(100);
      const rest = await run.take(100);
      expect(first).toHaveLength(100);
      expect([...first, ...rest].map((task) => [task.args, task.seq])).toEqual(lines.map((line, i) => [line, seqs[i]]));
      expect((await run.unclaimed()).lanes).toEqual([]);
    });

    test("lanes come by priority, then by need", async () => {
      const run = await (await create()).run(
        { args: "low", priority: -1 },
        { args: "gpu", gpus: 1 },
        { args: "4 cores", cores: 4 },
        { args: "2 cores, more", cores: 2, memoryBytes: 5 },
        { args: "2 cores", cores: 2 },
        { args: "timed", timeoutMs: 100 },
        { args: "plain" },
        { args: "zero", cores: 0 },
        { args: "high", priority: 3, ...needs },
      );
      const { lanes } = await run.unclaimed();
      expect(lanes[0]).toMatchObject({ priority: 3, group: 0, retry: false, ...needs });
      expect(new Set(lanes.map((lane) => lane.key)).size).toBe(8);
      const { ready } = await run.lease.backlog();
      expect(ready).toEqual(lanes.map((lane, i) => ({ lane, count: i === 1 ? 2 : 1 })));
      expect(argsOf(await run.take()).join("|")).toBe("high|plain|zero|timed|2 cores|2 cores, more|4 cores|gpu|low");
    });

    test("of too many lanes, the smallest are shown", async () => {
      const specs = Array.from({ length: MAX_LANES + 5 }, (_, i) => ({ args: "x", memoryBytes: MAX_LANES + 5 - i }));
      const { lanes } = await (await (await create()).run(...specs)).unclaimed();
      expect(lanes.map((lane) => lane.memoryBytes)).toEqual(Array.from({ length: MAX_LANES }, (_, i) => i + 1));
    });

    test("a retry is a new task like the first, in a lane of its own", async () => {
      const run = await (await create()).run({ ...carried, priority: 2 });
      const [first] = await run.take();
      expect((await run.finish([first], 1, true)).unclaimed?.lanes).toMatchObject([{ retry: true, priority: 2 }]);
      const [second] = await run.take();
      await run.finish([second], 1, true);
      expect(await run.origins()).toEqual([first.seq]);
      expect(second).toMatchObject({ ...carried, attempt: 2, previousId: first.id, origin: first.seq });
      expect(await run.take()).toMatchObject([{ attempt: 3, previousId: second.id, origin: first.seq }]);
    });

    test("a second result is rejected and adds no retry", async () => {
      const run = await (await create()).run("a");
      const tasks = await run.take();
      expect((await run.finish(tasks)).rejected).toEqual([]);
      expect((await run.finish(tasks, 1, true)).rejected).toEqual([tasks[0].id]);
      expect(await run.take()).toEqual([]);
    });

    test("results in any order reach their own tasks, and only the repeated ones are rejected", async () => {
      const run = await (await create()).run(..."abcdefghij");
      const tasks = await run.take();
      const finish = async (...places) => {
        const finished = places.map((at) => {
          const result = { id: tasks[at].id, startAt: Date.now(), durationMs: 1, exitStatus: at % 2 };
          return { task: tasks[at], client: CLIENT, retry: at % 2 === 1, result };
        });
        return (await run.sync({ finished })).rejected;
      };
      expect(await finish(6, 1)).toEqual([]);
      expect(await finish(9, 2, 0, 1, 7, 5, 6)).toEqual([tasks[1].id, tasks[6].id]);
      const ids = tasks.map((task) => task.id);
      expect(await run.lease.lostClaims(ids)).toEqual(ids.filter((_, at) => ![3, 4, 8].includes(at)));
      expect(argsOf(await run.take()).sort()).toEqual([..."bfhj"]);
    });

    test.each([0, 1, 2])("of tasks that are added together, only number %d has its own key", async (at) => {
      const specs = [..."abc"].map((args, i) => (i === at ? { args, template: "own {}" } : { args }));
      const tasks = await (await (await create()).run(...specs)).take();
      expect(tasks.map(({ args, template }) => ({ args, template }))).toEqual(specs);
    });

    test("a released task keeps its place and counts its losses", async () => {
      const run = await (await create()).run("a", "b", "c");
      const [a, b] = await run.take(2);
      await run.start([a]);
      const released = [a, b].map((task) => ({ task, lost: task === a }));
      await run.sync({ released });
      expect(await run.lease.lostClaims([a.id, "no id"])).toEqual([a.id, "no id"]);
      expect((await run.finish([a])).rejected).toEqual([a.id]);
      expect((await run.take()).map((task) => `${task.args} ${task.losses ?? 0}`)).toEqual(["a 1", "b 0", "c 0"]);
      expect(await run.lease.lostClaims([a.id])).toEqual([]);
    });

    test("an atomic submission that fails stores nothing; another keeps what came", async () => {
      const bench = await create();
      function* broken(count: number) {
        for (let i = 0; i < count; i += 1000) yield Array(Math.min(count, 1000)).fill({ args: `of ${count}` });
        throw new Error("bad line");
      }
      for (const [count, atomic] of [
        [1, true],
        [21_000, true],
        [2, false],
      ] as const) {
        await expect(bench.store.submit(broken(count), { submitter: instance(), atomic })).rejects.toThrow("bad line");
      }
      expect(argsOf(await (await bench.begin({ kind: "all" })).take())).toEqual(["of 2", "of 2"]);
    });
  });
}
