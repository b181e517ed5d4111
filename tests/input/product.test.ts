import { expect, test } from "bun:test";
import { productSource } from "../../lib/input/product.ts";
import { readAll } from "./readers.ts";

test("every combination, the last list fastest", async () => {
  const specs = await readAll(productSource([["a b", "c"], ["x"], ["1", "2"]], { template: "t" }));
  expect(specs.map((spec) => spec.args)).toEqual(["a b x 1", "a b x 2", "c x 1", "c x 2"]);
  expect(specs[0]).toEqual({ args: "a b x 1", template: "t", setup: { literal: true, words: ["a b", "x", "1"] } });
});

test("an empty list gives no task", async () => {
  expect(await readAll(productSource([["a"], []]))).toEqual([]);
});

test("a product too large to hold is read lazily, until the signal aborts", async () => {
  const stop = new AbortController();
  let batches = 0;
  for await (const _ of productSource(Array(30).fill([..."0123456789"])).read(stop.signal)) {
    if (++batches === 2) stop.abort();
  }
  expect(batches).toBe(2);
});
