import { expect, test } from "bun:test";
import { RateMeter } from "../../../lib/ui/progress/rate-meter.ts";

function rateAfter(seconds: number, countAt: (second: number) => number) {
  const meter = new RateMeter(0, countAt(0));
  return Array.from({ length: seconds }, (_, i) => meter.measure((i + 1) * 1000, countAt(i + 1))).at(-1);
}

test("follows a change of pace", () => {
  expect(rateAfter(120, (second) => (second < 60 ? second * 1000 : 60_000 + (second - 60) * 50))).toBe(50);
});

test("is steady between tasks that take minutes", () => {
  expect(rateAfter(3650, (second) => 4 * Math.floor(second / 600))).toBeCloseTo(4 / 600, 3);
});

test("leaves out what was done before it started", () => {
  expect(rateAfter(2, (second) => 1_000_000 + second * 10)).toBe(10);
});
