import { expect, test } from "bun:test";
import { chmodSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { ensureSiteKey, readSiteKey } from "../../lib/wire/key-file.ts";
import { PROJECT_ROOT, sandbox } from "../support/sandbox.ts";

test("a site's key is made once, for its owner only", () => {
  const { site } = sandbox();
  expect(readSiteKey(site)).toBeUndefined();
  const key = ensureSiteKey(site);
  expect(key).toMatch(/^[0-9a-f]{64}$/);
  expect([readSiteKey(site), ensureSiteKey(site)]).toEqual([key, key]);
  expect([site, join(site, "lib/server.key")].map((path) => statSync(path).mode & 0o777)).toEqual([0o700, 0o600]);
});

test("servers that start together agree on one key", async () => {
  const box = sandbox();
  const script = `console.log(require("${PROJECT_ROOT}/lib/wire/key-file.ts").ensureSiteKey("${box.site}"))`;
  const runs = await Promise.all(Array.from({ length: 6 }, () => box.spawn([process.execPath, "-e", script]).exited));
  expect(new Set(runs.map(({ stdout }) => stdout.trim()))).toEqual(new Set([readSiteKey(box.site)]));
  expect(readdirSync(join(box.site, "lib"))).toEqual(["server.key"]);
});

test("a key that others can read, or an empty one, is refused", () => {
  const box = sandbox();
  const path = box.write(join(box.site, "lib/server.key"), "\n", 0o600);
  expect(() => ensureSiteKey(box.site)).toThrow(`${path}: it is empty`);
  chmodSync(path, 0o644);
  expect(() => readSiteKey(box.site)).toThrow("chmod 600");
});
