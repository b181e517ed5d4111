import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { sandbox } from "../support/sandbox.ts";
import listed from "./format-1.json";

/** A site that holds a database as the first release wrote it. */
function releasedSite() {
  const box = sandbox();
  box.write(box.database, readFileSync(join(import.meta.dir, "format-1.db")));
  return box;
}

test("every task lists as it did, and the tables end up as those of a new database", async () => {
  const [box, fresh] = [releasedSite(), sandbox()];
  const [{ stdout }] = await Promise.all([box.run(["list", "--json"]), fresh.run(["initdb"])]);
  expect(JSON.parse(stdout)).toMatchObject(listed);
  const schema = "SELECT name, sql FROM sqlite_schema WHERE name NOT LIKE 'sqlite_%' ORDER BY name";
  expect(box.query(schema), "A change to the tables needs a new migration").toEqual(fresh.query(schema));
});

test("tags and counts are found", async () => {
  const { lines } = await releasedSite().sh("hs list --tag-keys; hs list args -t n:1; hs list -c -F; hs list -c -R");
  expect(lines).toEqual(["n", "site", "echo done", "2", "6"]);
});

test("a restart runs what was left, in order, and a held task once it is released", async () => {
  const box = releasedSite();
  const { code, lines, stderr } = await box.run(["cluster", "--restart"]);
  expect([code, stderr]).toEqual([0, expect.stringContaining("1 held")]);
  expect(lines.filter((line) => !line.startsWith("<"))).toEqual(["urgent b", "first", "after first"]);
  expect(lines.filter((line) => line.startsWith("<"))).toEqual(["<claimed>", "<waiting>"]);
  expect((await box.sh("hs update --release -f && hs cluster --restart && hs list -c -R")).lines).toEqual([
    "Released 1 task",
    "held",
    "0",
  ]);
});
