import { expect, test } from "bun:test";
import fc from "fast-check";
import { formatSize, parseSize } from "../../lib/units/size.ts";
import { expectResultOrRefusal } from "../input/readers.ts";
import { seeded } from "../support/fuzz.ts";

test.each([
  ["2GB", 2 * 1024 ** 3],
  ["2G", 2 * 1024 ** 3],
  ["512mb", 512 * 1024 ** 2],
  ["1.5 GiB", 1.5 * 1024 ** 3],
  ["100", 100],
  ["7B", 7],
])("%s is %d bytes", (text, bytes) => expect(parseSize(text)).toBe(bytes));

test("a bare number counts the caller's unit", () => {
  expect([parseSize("2", 1024), parseSize("2B", 1024)]).toEqual([2048, 2]);
});

test.each(["", "GB", "-1G", "2XB", "1,5G", "1e3", "2 G B", "99999P"])("%p is refused", (text) => {
  expect(() => parseSize(text)).toThrow(`'${text}' is`);
});

test("sizes print in the largest unit", () => {
  expect([0, 1023, 1536, 1024 ** 3 - 1].map(formatSize)).toEqual(["0B", "1023B", "1.5KB", "1GB"]);
});

test("a printed size reads back within 1%", () => {
  const property = fc.property(fc.integer({ min: 0, max: 2 ** 50 }), (bytes) => {
    expect(Math.abs(parseSize(formatSize(bytes)) - bytes)).toBeLessThanOrEqual(bytes / 100);
  });
  fc.assert(property, seeded());
});

test("any text gives a size or a refusal", async () => {
  const texts = fc.string({ unit: fc.constantFrom(..."019. -kMGiBe\0") });
  await fc.assert(
    fc.asyncProperty(texts, (text) => expectResultOrRefusal(() => parseSize(text))),
    seeded(),
  );
});
