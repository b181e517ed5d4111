import { expect, test } from "bun:test";
import fc from "fast-check";
import { skipSubmitted } from "../../lib/input/skip-submitted.ts";
import { seeded } from "../support/fuzz.ts";

async function* each(pages, onEnd = () => {}) {
  yield* pages;
  onEnd();
}

test("each submitted line drops one spec, and nothing is yielded until all are known", async () => {
  const pages = fc.array(fc.array(fc.constantFrom("a", "b", "1", "01"), { maxLength: 4 }), { maxLength: 4 });
  const property = fc.asyncProperty(pages, pages, fc.boolean(), async (input, other, isPrefix) => {
    const submitted = isPrefix ? input.slice(0, 2) : other;
    const left = submitted.flat();
    const expected = input.flat().filter((text) => !left.includes(text) || !left.splice(left.indexOf(text), 1));
    let isRead = false;
    const specs = input.map((page) => page.map((args) => ({ args })));
    const fresh = [];
    const markRead = () => {
      isRead = true;
    };
    for await (const batch of skipSubmitted(each(specs), each(submitted, markRead))) {
      expect(isRead).toBe(true);
      fresh.push(...batch.map((spec) => spec.args));
    }
    expect(fresh).toEqual(expected);
  });
  await fc.assert(property, seeded());
});

test("a spec is known by its line where it has one", async () => {
  const specs = [1, 2].map((n) => ({ args: "a", line: `a ${n}` }));
  expect(await Array.fromAsync(skipSubmitted(each([specs]), each([["a", "a 2"]])))).toEqual([[specs[0]]]);
});
