// Builds dist/hs and runs the tests against it. Arguments go to `bun test`.
import { mkdtempSync, rmSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { dirname, join } from "node:path";

const ROOT = dirname(import.meta.dir);
/** Longer than the tests' `until` waits, so that a failure says what never happened. */
const TIMEOUT_MS = 60_000;
/** End-to-end tests mostly wait, so one file more than there are cores keeps the cores busy. */
const WORKERS = Math.min(8, availableParallelism() + 1);

function bun(args: string[], env = process.env): Promise<number> {
  return Bun.spawn([process.execPath, ...args], { cwd: ROOT, env, stdio: ["ignore", "inherit", "inherit"] }).exited;
}

function tally(junit: string, exitCode: number): string {
  const count = (name: string): number =>
    Number(new RegExp(`<testsuites [^>]*\\b${name}="(\\d+)"`).exec(junit)?.[1] ?? 0);
  const skipped = count("skipped");
  const passed = count("tests") - count("failures") - skipped;
  // A file that fails to load has no test to count.
  const failed = Math.max(count("failures"), exitCode === 0 ? 0 : 1);
  return `${passed} passed, ${failed} failed${skipped > 0 ? `, ${skipped} skipped` : ""}`;
}

if (!process.env.HS_BINARY && (await bun(["scripts/build.ts"])) !== 0) process.exit(1);

const folder = mkdtempSync(join(tmpdir(), "hs-junit-"));
const report = Bun.file(join(folder, "junit.xml"));
const flags = [
  `--parallel=${WORKERS}`,
  `--timeout=${TIMEOUT_MS}`,
  "--reporter=junit",
  `--reporter-outfile=${report.name}`,
];
const env = { ...process.env, HS_BINARY: process.env.HS_BINARY || join(ROOT, "dist/hs") };
process.exitCode = await bun(["test", ...flags, ...process.argv.slice(2)], env);
console.log(tally((await report.exists()) ? await report.text() : "", process.exitCode));
rmSync(folder, { recursive: true });
