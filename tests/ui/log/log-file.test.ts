import { expect, test } from "bun:test";
import { readdirSync, renameSync, statSync } from "node:fs";
import { LogFile } from "../../../lib/ui/log/log-file.ts";
import { sandbox } from "../../support/sandbox.ts";

test("rotates by size, keeps the newest, and stays private", () => {
  const box = sandbox();
  const file = new LogFile({ path: box.path("logs/a"), rotateBytes: 4, keep: 2 });
  for (let i = 1; i <= 7; i++) file.write(`${i}\n`);
  const names = readdirSync(box.path("logs")).sort();
  expect(names.map((name) => [name, box.read(`logs/${name}`)])).toEqual([
    ["a", "7\n"],
    ["a.1", "5\n6\n"],
    ["a.2", "3\n4\n"],
  ]);
  expect(statSync(box.path("logs/a")).mode & 0o777).toBe(0o600);
});

test("follows the path when another program moves the file", () => {
  const box = sandbox();
  const file = new LogFile({ path: box.path("a"), keep: 1 });
  file.write("old\n");
  renameSync(box.path("a"), box.path("b"));
  file.write("new\n");
  expect([box.read("a"), box.read("b")]).toEqual(["new\n", "old\n"]);
});
