import { expect, test } from "bun:test";
import { parse } from "csv-parse/sync";
import fc from "fast-check";
import { describeTask } from "../../../lib/ui/tasks/describe-task.ts";
import { LIST_FORMATS, renderList } from "../../../lib/ui/tasks/render-list.ts";
import { THEME_NAMES, themeNamed } from "../../../lib/ui/themes.ts";
import { seeded } from "../../support/fuzz.ts";

async function render(batches, options) {
  const source = (async function* () {
    yield* batches;
  })();
  return (await Array.fromAsync(renderList(source, { fields: ["args", "exit_status"], ...options }))).join("");
}

const texts = fc.string({ unit: fc.constantFrom(..."ab1 ,;:#-'\"\\\t\n\r\x1b\x7f\x9b\u2028\u202eé😀", "null", "no") });

test("JSON, YAML and CSV read back as what was written", async () => {
  await fc.assert(
    fc.asyncProperty(
      texts,
      texts,
      fc.double({ noNaN: true, noDefaultInfinity: true, min: 0 }),
      async (args, key, n) => {
        const task = { args, tag: { [key]: args, nested: { list: [n, args], empty: {} }, n } };
        const fields = ["args", "tag"];
        expect(JSON.parse(await render([[task], [task]], { format: "json", fields }))).toEqual([task, task]);
        expect(Bun.YAML.parse(describeTask(task, "yaml", { fields }))).toEqual(task);
        expect(parse(await render([[task]], { format: "csv", fields: ["args"] }))).toEqual([["args"], [args]]);
      },
    ),
    seeded(300),
  );
});

test.each(LIST_FORMATS)("%s sends a terminal no control character of a task", async (format) => {
  const nasty = "a\x1b[2J\x07\r\x7f\x9b\u202e";
  const text = await render([[{ args: nasty, tag: { [nasty]: nasty } }]], {
    format,
    fields: ["args", "tag"],
    columns: 200,
  });
  expect(text).toContain("\\u001b[2J");
  expect(text.replace(/[\t\n]/g, "")).not.toMatch(/[\p{Cc}\u202e]/u);
});

test("with no tasks, JSON is an empty array and CSV a header", async () => {
  expect(await render([], { format: "json" })).toBe("[]\n");
  expect(await render([], { format: "csv" })).toBe("args,exit_status\n");
});

test("safe CSV defuses formulas and leaves negative numbers", async () => {
  const tasks = ["=1+1", "+a", "-a", "@a", "\ta", " =a", "a=b"].map((args) => ({ args, exit_status: -1 }));
  const rows = parse(await render([tasks], { format: "csv", safe: true }), { from: 2 });
  expect(rows).toEqual(["'=1+1", "'+a", "'-a", "'@a", "'\\ta", "' =a", "a=b"].map((args) => [args, "-1"]));
});

test("a table aligns wide characters, and is cut to fit a terminal", async () => {
  const tasks = [
    { args: "日本語", exit_status: 0 },
    { args: "x".repeat(100), exit_status: null },
  ];
  const lines = (await render([tasks], { format: "table", columns: 60 })).trimEnd().split("\n");
  expect(lines[2]).toBe(`日本語${" ".repeat(43)}0`);
  expect(lines[3]).toBe(`${"x".repeat(46)}…  null`);
  expect(await render([tasks], { format: "table" })).toContain("x".repeat(100));
});

test("each theme colours differently, and changes no text", () => {
  const task = { args: 'say "a": 1', exit_status: 3, tag: { a: true } };
  for (const format of ["normal", "json", "yaml"]) {
    const themed = THEME_NAMES.map((name) => describeTask(task, format, { theme: themeNamed(name) }));
    expect(new Set(themed).size).toBe(THEME_NAMES.length);
    for (const text of themed) expect(Bun.stripANSI(text)).toBe(describeTask(task, format, {}));
  }
});
