import { expect, test } from "bun:test";
import { Bins } from "../../../lib/store/overview/bins.ts";
import { Durations } from "../../../lib/store/overview/durations.ts";
import { TimeAxis } from "../../../lib/store/overview/time-axis.ts";

const MINUTE = 60_000;
const DAY = 1440 * MINUTE;

test("the axis cuts out the days between runs and keeps a short pause", () => {
  const axis = new TimeAxis([
    { startAt: DAY, endAt: DAY + 10 * MINUTE },
    { startAt: 0, endAt: 4 * MINUTE },
    { startAt: 5 * MINUTE, endAt: 10 * MINUTE },
  ]);
  expect(axis.lengthMs).toBe(20 * MINUTE);
  expect([5 * MINUTE, DAY / 2, DAY + 5 * MINUTE].map((at) => axis.positionOf(at))).toEqual([0.25, 0.5, 0.75]);
  expect(axis.timeAt(0.75)).toBe(DAY + 5 * MINUTE);
});

test("a span is shared among the bins it covers", () => {
  const bins = new Bins(4);
  bins.addSpan(0.125, 0.625, 2);
  bins.addPoint(1);
  expect(bins.values).toEqual([1, 2, 1, 1]);
});

test("percentiles are within 1%, and the histogram holds every task", () => {
  const durations = new Durations();
  for (let ms = 0; ms <= 10_000; ms++) durations.add(ms);
  for (const share of [0.5, 0.9, 0.99]) {
    expect(Math.abs(durations.percentileMs(share) / (share * 10_000) - 1)).toBeLessThan(0.01);
  }
  const bins = durations.histogram(20);
  expect(bins.length).toBeLessThanOrEqual(20);
  expect(bins.reduce((sum, { count }) => sum + count, 0)).toBe(10_001);
});
