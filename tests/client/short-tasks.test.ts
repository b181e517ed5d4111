import { describe, expect, onTestFinished, spyOn, test } from "bun:test";
import { closeSync, constants, existsSync, mkdirSync, openSync, readdirSync } from "node:fs";
import fc from "fast-check";
import { Attempt } from "../../lib/client/attempt/attempt.ts";
import { formatTimestamp } from "../../lib/client/attempt/timestamp.ts";
import { Executor } from "../../lib/client/executor.ts";
import { FreeSlots } from "../../lib/client/free-slots.ts";
import { Prefetch } from "../../lib/client/prefetch.ts";
import * as libc from "../../lib/client/process/libc/libc.ts";
import { LibcStarter } from "../../lib/client/process/libc/libc-starter.ts";
import { STATUS } from "../../lib/task/status.ts";
import { seeded } from "../support/fuzz.ts";
import { isAlive } from "../support/processes.ts";
import { Sandbox, sandbox } from "../support/sandbox.ts";
import { until } from "../support/until.ts";
import { scriptedServer, waitFor } from "./scripted-server.ts";

const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));
const NOTHING = times(24, () => "/bin/true");

/** Sends the tasks in the middle of a queue of short ones, and returns their ids. */
async function giveAmongShort(server, ...specs) {
  return (await server.give(...NOTHING, ...specs, ...NOTHING)).slice(NOTHING.length, -NOTHING.length);
}

async function runAmongShort(server, ...specs) {
  return Promise.all((await giveAmongShort(server, ...specs)).map((id) => server.result(id)));
}

function spy(object, name) {
  const made = spyOn(object, name);
  onTestFinished(() => made.mockRestore());
  return made;
}

const COMMANDS = [
  (i) => `/bin/echo ${i}`,
  (i) => `/bin/echo 'é ${i}' '' 😀`,
  (i) => `echo out${i}; echo err${i} >&2`,
  (i) => `echo ${i} >/dev/stdout; echo ${i} >/dev/stderr`,
  (i) => `/bin/echo ${i} > file${i}`,
  (i) => `ls missing${i} 2>&1 > file${i}`,
  (i) => `cat < missing${i}`,
  (i) => `echo why${i} >&2; exit 3`,
  (i) => `./no-shebang ${i}`,
  (i) => `missing${i}`,
  (i) => `echo n=${i} >$TASK_RESULT`,
  (i) => `echo note${i} >&2; echo '{' >$TASK_RESULT`,
  (i) => `printf '%020000d\\n' ${i}`,
  () => "kill -KILL $$",
  (i) => ({ args: `a b${i}`, template: "/bin/echo {[1]} {slot_count}" }),
  (i) => ({ args: `${i}`, template: "/bin/echo {[5]}" }),
  (i) => ({ args: "printenv TASK_TAG_N OWN", tags: { n: i }, setup: { env: { OWN: `own${i}` } } }),
  (i) => ({ args: "printenv HOME", setup: { env: { HOME: `/home${i}` } } }),
  (i) => ({ args: `echo ${i}`, setup: { prolog: "echo before" } }),
];

describe.skipIf(!libc.loadLibc()).each(["auto", "threads"])("short tasks with client.starter %s", (starter) => {
  test("have the results, output and files that they have under Bun's starter", async () => {
    const made = spy(LibcStarter.prototype, "make");
    const outcome = async (settings, specs) => {
      const server = scriptedServer(settings);
      const { box } = server;
      box.write("no-shebang", "echo script $1", 0o755);
      const results = await runAmongShort(server, ...specs);
      await server.finish();
      const lines = (name) => (settings.keepOrder || settings.slots === 1 ? box.lines(name) : box.lines(name).sort());
      return {
        results: results.map(({ id, startAt, durationMs, cpuMs, ...rest }) => rest),
        output: [lines("stdout"), lines("stderr")],
        files: specs.map((_, i) => box.exists(`file${i}`) && box.read(`file${i}`)),
      };
    };
    const modes = [{ slots: 1 }, { outputMode: "line" }, { outputMode: "group" }, { keepOrder: true }, { label: true }];
    const kinds = fc.array(fc.constantFrom(...COMMANDS), { minLength: 20, maxLength: 40 });
    for (const mode of modes) {
      const same = fc.asyncProperty(kinds, async (makers) => {
        const specs = makers.map((make, i) => make(i));
        const settings = { slots: 3, ...mode };
        expect(await outcome({ ...settings, starter }, specs)).toEqual(
          await outcome({ ...settings, starter: "bun" }, specs),
        );
      });
      await fc.assert(same, { ...seeded(2), endOnFailure: true });
    }
    expect(made).toHaveBeenCalled();
  });

  test("are told their own start, wait, slot and folder", async () => {
    const server = scriptedServer({ starter, slots: 11 });
    const { box } = server;
    mkdirSync(box.path("other"));
    const args = 'echo "$TASK_ID|$TASK_START_TIME|$TASK_WAITED|$TASK_SLOT|$FROM_ONE|$(pwd -P)"';
    const submitAts = times(150, (i) => Date.now() - 9000 - 77 * i);
    const cwd = (i) => (i % 50 < 40 ? undefined : "other");
    const env = { FROM_ONE: [{ node: "slot", plus: 1 }] };
    const results = await server.runAll(
      ...submitAts.map((submitAt, i) => ({ args, submitAt, setup: { env, cwd: cwd(i) } })),
    );
    const told = new Map(box.lines("stdout").map((line) => [line.split("|")[0], line.split("|").slice(1)]));
    const busyUntil = [];
    for (const [i, { id, startAt, durationMs }] of results.entries()) {
      const [time, waited, slot, fromOne, folder] = told.get(id);
      expect([time, waited]).toEqual([formatTimestamp(startAt), ((startAt - submitAts[i]) / 1000).toFixed(3)]);
      expect([Number(fromOne), folder]).toEqual([Number(slot) + 1, box.path(cwd(i) ?? "")]);
      expect(startAt).toBeGreaterThanOrEqual(busyUntil[slot] ?? 0);
      busyUntil[slot] = startAt + Math.floor(durationMs / 2) - 1;
    }
    expect(busyUntil).toHaveLength(11);
  });

  test("that were claimed together keep apart in whatever they differ", async () => {
    const server = scriptedServer({ starter, slots: 3 });
    const { box } = server;
    mkdirSync(box.path("other"));
    const template = 'echo {} $TASK_JOB $TASK_ATTEMPT $TASK_TAG_N $OWN $((SLOT - TASK_SLOT)) "$PWD"';
    const env = { SLOT: [{ node: "slot" }] };
    const usual = { submitAt: Date.now(), scheduleAt: Date.now(), job: 1, template, setup: { env } };
    const kinds = [
      [{}, `1 1 0 ${box.cwd}`],
      [{ job: 2 }, `2 1 0 ${box.cwd}`],
      [{ attempt: 3 }, `1 3 0 ${box.cwd}`],
      [{ tags: { n: 7 } }, `1 1 7 0 ${box.cwd}`],
      [{ setup: { env: { ...env, OWN: "own" } } }, `1 1 own 0 ${box.cwd}`],
      [{ setup: { env, cwd: "other" } }, `1 1 0 ${box.path("other")}`],
      [{ template: "/bin/echo {} plain" }, "plain"],
    ];
    const chosen = times(140, (i) => kinds[i % 4 < 2 ? 0 : (i >> 2) % kinds.length]);
    await runAmongShort(server, ...chosen.map(([own], i) => ({ ...usual, ...own, args: `${i}` })));
    expect(box.lines("stdout").sort()).toEqual(chosen.map(([, line], i) => `${i} ${line}`).sort());
  });

  test("run their own commands beside one that has a NUL in its shell", async () => {
    const server = scriptedServer({ starter, slots: 3 });
    const specs = times(9, (i) => ({ args: `echo ${i} $TASK_ATTEMPT`, setup: i === 4 ? { shell: "/bin/sh\0x" } : {} }));
    await runAmongShort(server, ...specs);
    const others = server.box.lines("stdout").filter((line) => !line.startsWith("4"));
    expect(others.sort()).toEqual([0, 1, 2, 3, 5, 6, 7, 8].map((i) => `${i} 1`));
  });

  test("in one slot each see the files and the output of those before", async () => {
    const server = scriptedServer({ starter, slots: 1 });
    await runAmongShort(server, "/bin/echo a > first", "cat < first", ...times(30, () => "grep -c . stdout"));
    expect(server.box.lines("stdout")).toEqual(["a", ...times(30, (i) => `${i + 1}`)]);
  });

  test("keep the order of their two streams where those are one file", async () => {
    await using box = new Sandbox();
    const server = scriptedServer({ starter, slots: 1, stdoutPath: box.path("both"), stderrPath: box.path("both") });
    await runAmongShort(server, ...times(20, (i) => `echo a${i}; echo b${i} >&2; echo c${i}`));
    expect(box.lines("both")).toEqual(times(20, (i) => [`a${i}`, `b${i}`, `c${i}`]).flat());
  });

  test("that run on are confirmed, can write much, and can be cancelled or time out", async () => {
    const server = scriptedServer({ starter, slots: 4 });
    const [waiting, cancelled, timed, loud] = await giveAmongShort(
      server,
      waitFor("go"),
      "sleep 100",
      { args: "sleep 100", timeoutMs: 600 },
      "head -c 3000000 /dev/zero",
    );
    await until(() => [waiting, cancelled].every((id) => server.started.some((start) => start.id === id)));
    server.send({ type: "cancel", ids: [cancelled] });
    server.box.write("go", "");
    expect(await server.result(waiting)).toMatchObject({ exitStatus: 0 });
    expect(await server.result(loud)).toMatchObject({ exitStatus: 0 });
    expect(await server.result(timed)).toMatchObject({ exitStatus: -2, exceeded: "time" });
    await server.finish();
    expect(server.returned).toEqual([cancelled]);
    expect(server.box.read("stdout")).toHaveLength(3_000_000);
  });

  test("keep the output of their background children, which end with the client", async () => {
    const server = scriptedServer({ starter, slots: 2, label: true });
    const { box } = server;
    box.write("late", `#!/bin/sh\n(${waitFor("go")}; echo late) &`, 0o755);
    box.write("silent", "#!/bin/sh\nsleep 100 >/dev/null 2>&1 & echo $! >pid", 0o755);
    await runAmongShort(server, "./late", "./silent");
    box.write("go", "");
    await until(() => box.read("stdout") === "./late\tlate\n");
    await server.finish();
    expect(isAlive(await server.pidIn("pid"))).toBe(false);
  });

  test.each(["drain", "recall", "cancel", "cut"])(
    "have run if they have a result, and only then, after a %s",
    async (how) => {
      const server = scriptedServer({ starter, slots: 4 });
      const ids = await server.give(...times(3000, (i) => `/bin/echo ${i} >> ran${i}`));
      await until(() => server.results.length > 30);
      if (how === "drain") server.send({ type: "stop", mode: "drain" });
      if (how === "recall") server.send({ type: "recall", count: ids.length });
      if (how === "cancel") server.send({ type: "cancel", ids });
      if (how === "cut") server.cut();
      await until(() => (how === "cut" ? server.hellos.length > 1 : server.returned.length > 0));
      await server.finish();
      const finished = new Set(server.results.map(({ id }) => id));
      const ran = ids.filter((_, i) => existsSync(server.box.path(`ran${i}`)));
      expect([...finished].filter((id) => !ran.includes(id))).toEqual([]);
      expect(ran.length - finished.size).toBeLessThanOrEqual(how === "cancel" ? 4 : 0);
      if (how !== "cut") expect([...finished, ...server.returned].sort()).toEqual(ids.toSorted());
    },
  );

  test("leave no descriptor open, in the client or in a task", async () => {
    const open = () => readdirSync("/proc/self/fd").length;
    const run = async () => {
      const server = scriptedServer({ starter, slots: 8 });
      await runAmongShort(server, ...times(40, (i) => (i % 4 ? "ls /proc/self/fd" : "ls /proc/self/fd missing")));
      await server.finish();
      return new Set(server.box.lines("stdout").filter((line) => /^\d+$/.test(line)));
    };
    await run();
    const before = open();
    expect(await run()).toEqual(new Set(["0", "1", "2", "3"]));
    await until(() => open() <= before);
  });

  describe("that have ended and wait for a slow reader", () => {
    /** Resolves once 100 tasks have ended, with more output than a pipe holds. */
    async function behindReader() {
      const outside = sandbox();
      const fifo = outside.path("fifo");
      Bun.spawnSync(["mkfifo", fifo]);
      const reader = openSync(fifo, constants.O_RDONLY | constants.O_NONBLOCK);
      onTestFinished(() => closeSync(reader));
      const server = scriptedServer({ starter, slots: 3, stdoutPath: fifo });
      const add = spy(Executor.prototype, "add");
      const ids = await server.give(...times(100, () => "printf '%01999d\\n' 0"));
      const executor = await until(() => add.mock.contexts[0]);
      await until(() => server.results.length + executor.awaitingOutput === 100);
      return { server, ids, read: () => outside.spawn(["cat", fifo]) };
    }

    test.each(["drain", "interrupt"])("are finished after a %s, once it has read", async (mode) => {
      const { server, read } = await behindReader();
      const stopped = spy(Attempt.prototype, "stop");
      server.client.stop(mode);
      await until(() => server.reports.at(-1).window === 0);
      expect(stopped).not.toHaveBeenCalled();
      read();
      await server.client.done;
      expect([server.results.length, server.returned]).toEqual([100, []]);
    });

    test("are given back at a cancel or a kill", async () => {
      const { server, ids, read } = await behindReader();
      server.send({ type: "cancel", ids: ids.slice(-1) });
      expect(await until(() => server.returned[0])).toBe(ids.at(-1));
      server.client.stop("kill");
      await server.client.done;
      expect(server.returned.length).toBeGreaterThan(50);
      expect([...server.results.map(({ id }) => id), ...server.returned].sort()).toEqual(ids.sort());
      read();
    });

    test("are named as held after a broken connection", async () => {
      const { server, ids, read } = await behindReader();
      server.cut();
      const { holding } = await until(() => server.hellos[1]);
      expect(new Set([...server.results, ...holding].map(({ id }) => id))).toEqual(new Set(ids));
      read();
    });
  });

  test("are given back if their output cannot be written", async () => {
    const server = scriptedServer({ starter, slots: 4, stdoutPath: "/dev/full" });
    const ids = await giveAmongShort(server, ...times(20, () => "/bin/echo lost"));
    await expect(server.client.done).rejects.toThrow("Cannot write task output");
    expect(server.results.filter(({ id }) => ids.includes(id))).toEqual([]);
  });

  test("run in the right folder under a libc that cannot change it", async () => {
    const old = { ...libc.loadLibc(), addChdir: undefined };
    spy(libc, "loadLibc").mockReturnValue(old);
    const made = spy(LibcStarter.prototype, "make");
    const server = scriptedServer({ starter, slots: 2, cwd: process.cwd(), keepOrder: true });
    const cwds = times(60, (i) => (i < 50 ? process.cwd() : server.box.cwd));
    await runAmongShort(server, ...cwds.map((cwd) => ({ args: "/bin/pwd -P", setup: { cwd } })));
    expect(server.box.lines("stdout")).toEqual(cwds);
    expect(made).toHaveBeenCalled();
  });

  test("have their $TASK_RESULT read before the next task of the slot can change it", async () => {
    const server = scriptedServer({ starter, slots: 3 });
    const linking = (i) => `echo v=${i} >own$TASK_SLOT; ln -s $PWD/own$TASK_SLOT $TASK_RESULT`;
    const results = await runAmongShort(server, ...times(40, linking));
    expect(results.map(({ values }) => values)).toEqual(times(40, (v) => ({ v })));
  });

  test("can write $TASK_RESULT again after the temporary folder was cleaned away", async () => {
    const server = scriptedServer({ starter, slots: 1 });
    const writing = times(30, (i) => `echo v=${i} >$TASK_RESULT`);
    const results = await runAmongShort(server, 'rmdir "$(dirname "$TASK_RESULT")"', ...writing);
    expect(results[0].exitStatus).toBe(0);
    expect(results.slice(2).map(({ values }) => values.v)).toEqual(times(29, (i) => i + 1));
  });

  test("fail for a bad $TASK_RESULT, with the end of their standard error", async () => {
    const server = scriptedServer({ starter, slots: 2 });
    const [good, bad] = await runAmongShort(server, "echo a=1 >$TASK_RESULT", "echo oops >&2; mkdir $TASK_RESULT");
    expect(good).toMatchObject({ exitStatus: 0, values: { a: 1 } });
    expect(bad).toMatchObject({ exitStatus: STATUS.badOutcome, stderr: "oops\n" });
  });
});

describe.skipIf(!libc.loadLibc())("with enough threads", () => {
  async function withBusyThreads(slots) {
    const server = scriptedServer({ starter: "threads", slots });
    const isBusy = spy(LibcStarter.prototype, "isBusy");
    await until(async () => {
      await server.runAll(...NOTHING, ...NOTHING);
      return isBusy.mock.results.some(({ value }) => value);
    });
    return server;
  }

  test("slots wait for one", async () => {
    const server = await withBusyThreads(32);
    const madeHere = spy(LibcStarter.prototype, "makeHere");
    const mixed = times(300, (i) => (i % 50 ? `/bin/echo ${i}` : { args: `echo ${i}`, setup: { tmp: true } }));
    const results = await server.runAll(...mixed);
    expect(results.filter(({ exitStatus }) => exitStatus !== 0)).toEqual([]);
    expect(server.box.lines("stdout").sort()).toEqual(times(300, String).sort());
    expect(madeHere).not.toHaveBeenCalled();
  });

  test("that wait counts when the prefetch is sized", async () => {
    const server = await withBusyThreads(128);
    const [record, waited] = [spy(Prefetch.prototype, "record"), spy(FreeSlots.prototype, "takeWaitedMs")];
    const results = await server.runAll(...times(600, () => "/bin/true"));
    const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
    const waitedMs = sum(waited.mock.results.map(({ value }) => value));
    const ranMs = sum(results.map(({ durationMs }) => durationMs));
    expect(waitedMs).toBeGreaterThan(0);
    // Less a millisecond for rounding.
    expect(sum(record.mock.calls.map(([ms, count]) => ms * count))).toBeGreaterThan(ranMs + waitedMs - 1);
  });
});
