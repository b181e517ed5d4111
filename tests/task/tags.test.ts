import { expect, test } from "bun:test";
import fc from "fast-check";
import { formatTagValue, parseTags, typeTagValue } from "../../lib/task/tags.ts";
import { seeded } from "../support/fuzz.ts";

test("values take their JSON type", () => {
  const tags = parseTags(["n:7", "x:-1.5", "on:true", "no:null", "list:[1,2]", "url:http://a:1", "bare"]);
  expect(tags).toEqual({ n: 7, x: -1.5, on: true, no: null, list: [1, 2], url: "http://a:1", bare: "" });
});

test.each(["007", "1.50", "1e3", "-0", "0x10", "12345678901234567890", "9007199254740992", "True", "-Infinity"])(
  "%s stays text",
  (text) => expect(typeTagValue(text)).toBe(text),
);

test.each([":1", "cores=4", "__proto__:1"])("%p is refused", (word) => {
  expect(() => parseTags([word])).toThrow("is not a tag");
});

test("typing never changes how a value reads", () => {
  const texts = fc.oneof(fc.json(), fc.string({ unit: fc.constantFrom(..."0159.-e[],") }));
  fc.assert(
    fc.property(texts, (text) => formatTagValue(typeTagValue(text)) === text),
    seeded(),
  );
});
