import { describe, expect, test } from "bun:test";
import { closeSync, constants, openSync, readdirSync } from "node:fs";
import fc from "fast-check";
import { createOutputSink, type Keeper } from "../../lib/output/sink.ts";
import { ClosedPipeError } from "../../lib/output/target.ts";
import { openTargets } from "../../lib/output/targets.ts";
import { seeded } from "../support/fuzz.ts";
import { sandbox } from "../support/sandbox.ts";
import { until } from "../support/until.ts";

function open(mode: "line" | "group", ordered: boolean, box = sandbox(), keeper?: Keeper) {
  const failures: Error[] = [];
  const targets = openTargets({
    stdoutPath: box.path("out"),
    stderrPath: box.path("out"),
    fail: (e) => failures.push(e),
  });
  const sink = createOutputSink({ mode, ordered, targets, keeper });
  const say = (id: string, text: string, key?: number) => sink.write(id, "stdout", Buffer.from(text), key);
  const run = (key: number, text: string, final = true) => {
    say(text, text);
    sink.finish(text, key, { final });
  };
  return { box, sink, say, run, failures, printed: () => box.read("out") };
}

test("a group is printed when its task ends, standard output first", async () => {
  const { sink, say, printed } = open("group", false);
  sink.write("a", "stderr", Buffer.from("E"));
  say("a", "1");
  say("b", "discarded");
  say("a", "2");
  sink.discard("b");
  expect(printed()).toBe("");
  sink.finish("a", 1, { final: true });
  expect(printed()).toBe("12E");
  await sink.close();
  expect(printed()).toBe("12E");
});

describe("in order", () => {
  test("the turn passes only after a final attempt, and attempts keep their order", async () => {
    const { sink, run, printed } = open("group", true);
    sink.expect([3, 4, 10]);
    run(4, "b", false);
    run(10, "d");
    run(4, "c");
    run(3, "a", false);
    expect(printed()).toBe("a");
    run(3, "A");
    expect(printed()).toBe("aAbcd");
    await sink.close();
  });

  test("a key that was never expected is printed at once, and the rest at the close", async () => {
    const { sink, run, say, printed } = open("group", true);
    sink.expect([1, 2, 3, 5]);
    say("unfinished", "z");
    for (const key of [5, 4, 2]) run(key, String(key));
    expect(printed()).toBe("4");
    await sink.close();
    expect(printed()).toBe("425z");
  });

  test("the first task's lines are printed as they come", async () => {
    const { sink, say, printed } = open("line", true);
    sink.expect([1, 2]);
    say("b", "b1 ", 2);
    say("a", "a1 ", 1);
    expect(printed()).toBe("a1 ");
    sink.finish("a", 1, { final: true });
    say("b", "b2", 2);
    expect(printed()).toBe("a1 b1 b2");
    await sink.close();
  });

  test("many outputs behind a slow task take two files", async () => {
    const { sink, run, printed } = open("group", true);
    const keys = Array.from({ length: 20_000 }, (_, i) => i + 1);
    const filesBefore = readdirSync("/dev/fd").length;
    sink.expect(keys);
    for (const key of keys.toReversed()) run(key, `${key}\n`);
    expect(readdirSync("/dev/fd").length).toBeLessThanOrEqual(filesBefore + 2);
    await sink.close();
    expect(printed()).toBe(`${keys.join("\n")}\n`);
  });

  test("any mix of sizes, attempts and timing comes out whole", async () => {
    const box = sandbox();
    const attempt = fc.array(fc.constantFrom(1, 700, 150_000, 900_000), { maxLength: 3 });
    const tasks = fc.array(fc.array(attempt, { minLength: 1, maxLength: 2 }), { minLength: 1, maxLength: 8 });
    const turns = fc.infiniteStream(fc.nat());
    const property = fc.asyncProperty(fc.constantFrom("line", "group"), tasks, turns, async (mode, tasks, turns) => {
      const { sink, say, printed } = open(mode, true, box);
      let expected = "";
      let chunks = 0;
      const scripts = tasks.map((attempts, i) =>
        attempts.flatMap((sizes, n) => [
          ...sizes.map((size) => {
            const text = String.fromCharCode(48 + chunks++).repeat(size);
            expected += text;
            return () => say(`${i}.${n}`, text, 2 * i);
          }),
          () => sink.finish(`${i}.${n}`, 2 * i, { final: n === attempts.length - 1 }),
        ]),
      );
      sink.expect(tasks.map((_, i) => 2 * i));
      for (let live = scripts; live.length > 0; live = live.filter((steps) => steps.length > 0)) {
        live[turns.next().value % live.length].shift()();
      }
      await sink.close();
      expect(printed() === expected).toBe(true);
    });
    await fc.assert(property, seeded(40));
  });
});

describe("a pipe", () => {
  function openPipe() {
    const box = sandbox();
    Bun.spawnSync(["mkfifo", box.path("out")]);
    const reader = openSync(box.path("out"), constants.O_RDONLY | constants.O_NONBLOCK);
    return { reader, ...open("line", false, box) };
  }

  test("with a slow reader makes writers wait, and gets everything", async () => {
    const { box, reader, sink, say } = openPipe();
    const rooms = ["a", "b", "c"].map((letter) => say("task", letter.repeat(300_000)));
    expect(rooms[2]).toBeInstanceOf(Promise);
    const cat = box.spawn(["cat", "out"]);
    await rooms[2];
    await sink.close();
    expect((await cat.exited).stdout).toBe(["a", "b", "c"].map((letter) => letter.repeat(300_000)).join(""));
    closeSync(reader);
  });

  test("whose reader has gone is told apart from a failure, once", async () => {
    const { reader, sink, say, failures } = openPipe();
    closeSync(reader);
    say("task", "a");
    await until(() => failures.length > 0);
    say("task", "b");
    await sink.close();
    expect(failures).toEqual([expect.any(ClosedPipeError)]);
  });
});

test("a file that cannot be opened is named", () => {
  const path = sandbox().path("missing/out");
  expect(() => openTargets({ stdoutPath: path, fail() {} })).toThrow(
    `Cannot write task output to ${path}: no such file`,
  );
});

test.each([
  [false, "new"],
  [true, "old new"],
])("with append %p a file ends up as %p", async (append, content) => {
  const box = sandbox();
  const targets = openTargets({ stdoutPath: box.write("out", "old "), append, fail() {} });
  targets.stdout.write(Buffer.from("new"));
  await targets.close();
  expect(box.read("out")).toBe(content);
});

test("with a keeper, attempts that have not ended are not printed out of turn at the close", async () => {
  const { sink, say, run, printed } = open("line", true, sandbox(), { add() {}, printed() {} });
  sink.expect([1, 2, 3]);
  run(1, "a");
  say("third", "c", 3);
  await sink.close();
  expect(printed()).toBe("a");
});
