import { expect, test } from "bun:test";
import fc from "fast-check";
import { fromSqlTime, toSqlTime } from "../../lib/store/sql-time.ts";
import { seeded } from "../support/fuzz.ts";

test("a time survives to the microsecond, and its text sorts as it does", () => {
  const time = fc.double({ min: 0, max: Date.UTC(2200, 0), noNaN: true });
  const property = fc.property(time, time, (a, b) => {
    expect(toSqlTime(a)).toMatch(/^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d{6}$/);
    expect(Math.abs(fromSqlTime(toSqlTime(a)) - a)).toBeLessThan(0.002);
    expect(toSqlTime(Math.min(a, b)) <= toSqlTime(Math.max(a, b))).toBe(true);
  });
  fc.assert(property, seeded(100));
});

test("a time written with plain SQL may lack its fraction", () => {
  expect(fromSqlTime("2024-05-18 13:04:05")).toBe(Date.UTC(2024, 4, 18, 13, 4, 5));
});
