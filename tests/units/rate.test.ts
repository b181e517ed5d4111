import { expect, test } from "bun:test";
import { countOf } from "../../lib/units/count.ts";
import { formatRate, formatTimeLeft } from "../../lib/units/rate.ts";

test.each([
  [0, "0/s"],
  [1250.4, "1,250/s"],
  [3.24, "3.2/s"],
  [0.5, "30/min"],
  [1 / 7200, "0.5/h"],
])("a rate of %p a second reads %s", (perSecond, text) => expect(formatRate(perSecond)).toBe(text));

test("time left is in whole seconds, and never none", () => {
  expect([0, 1400, 91_700].map(formatTimeLeft)).toEqual(["1s", "1s", "1m32s"]);
});

test("counts have separators and plurals", () => {
  expect([0, 1, 1_234_567].map((count) => countOf(count, "task"))).toEqual(["0 tasks", "1 task", "1,234,567 tasks"]);
});
