import { expect, test } from "bun:test";
import { currentSurface, releasedSurface } from "../../scripts/support/surface.ts";

const [current, released] = [new Set(await currentSurface()), new Set(await releasedSurface())];

test("nothing that was released is gone", () => {
  const advice = "Users' scripts rely on these: bring each back, as an alias if it has a new name";
  expect([...released.difference(current)], advice).toEqual([]);
});

test("everything new is listed", () => {
  const advice = "Run `npx bun scripts/surface.ts` to add these to tests/released/surface.txt";
  expect([...current.difference(released)], advice).toEqual([]);
});
