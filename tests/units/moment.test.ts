import { expect, test } from "bun:test";
import fc from "fast-check";
import { parseDay, parseMoment } from "../../lib/units/moment.ts";
import { expectResultOrRefusal } from "../input/readers.ts";
import { seeded } from "../support/fuzz.ts";

const now = new Date(2024, 4, 18, 13, 4, 5).getTime();

test.each([
  ["2024-05-18", new Date(2024, 4, 18).getTime()],
  ["2024-05-18 13:04", new Date(2024, 4, 18, 13, 4).getTime()],
  ["2024-05-18T13:04:05.25", now + 250],
  ["2024-05-18 13:04:05Z", Date.UTC(2024, 4, 18, 13, 4, 5)],
  ["2024-05-18 13:04:05-0430", Date.UTC(2024, 4, 18, 17, 34, 5)],
  ["2024-05-18 13:04:05+02", Date.UTC(2024, 4, 18, 11, 4, 5)],
  ["yesterday", new Date(2024, 4, 17).getTime()],
  ["now", now],
  ["now-2h", now - 7_200_000],
])("reads %s", (text, at) => {
  expect(parseMoment(text, now)).toBe(at);
});

test.each(["", "2023-02-29", "2024-05-18 24:00", "2024-05-18 13:04+99", "18/05/2024", "now-x"])(
  "refuses '%s'",
  (text) => {
    expect(() => parseMoment(text, now)).toThrow(/is not a (time|duration)/);
  },
);

test("a day runs from one local midnight to the next", () => {
  expect(parseDay("2024-12-31")).toEqual({
    startAt: new Date(2024, 11, 31).getTime(),
    endAt: new Date(2025, 0, 1).getTime(),
  });
});

test("any text gives a time or a refusal", async () => {
  const texts = fc.string({ unit: fc.constantFrom(..."0159:-+. TZh", "now", "today", "2024-02-29", "13:04") });
  const settles = (text) => expectResultOrRefusal(() => expect(Number.isFinite(parseMoment(text, now))).toBe(true));
  await fc.assert(fc.asyncProperty(texts, settles), seeded());
});
