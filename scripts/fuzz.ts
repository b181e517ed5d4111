// Runs the property tests for longer, from a fresh seed: fuzz.ts [--scale 30] [--seed N] [PATH...]
import { dirname, join } from "node:path";
import { parseArgs } from "node:util";

const ROOT = dirname(import.meta.dir);
/** A property takes a few seconds at most in the ordinary suite, so one that outlasts this for each round hangs. */
const TIMEOUT_MS_PER_SCALE = 60_000;

async function propertyTests(prefixes: string[]): Promise<string[]> {
  const paths: string[] = [];
  for await (const path of new Bun.Glob("tests/**/*.test.ts").scan(ROOT)) {
    const isWanted = prefixes.length === 0 || prefixes.some((prefix) => path.startsWith(prefix));
    if (isWanted && (await Bun.file(join(ROOT, path)).text()).includes("support/fuzz.ts")) paths.push(`./${path}`);
  }
  return paths.sort();
}

const { values, positionals } = parseArgs({
  options: {
    scale: { type: "string", default: "30" },
    seed: { type: "string", default: String(Math.floor(Math.random() * 2 ** 31)) },
  },
  allowPositionals: true,
});
const paths = await propertyTests(positionals);
if (![values.scale, values.seed].every((text) => /^[1-9]\d*$/.test(text)) || paths.length === 0) {
  console.error("--scale and --seed take whole numbers from 1, and a path must lead to property tests under tests/");
  process.exit(2);
}

const replay = `To repeat this run: npm run fuzz -- --scale ${values.scale} --seed ${values.seed} ${positionals.join(" ")}`;
console.log(replay);
const timeoutMs = Math.min(2 ** 31 - 1, Number(values.scale) * TIMEOUT_MS_PER_SCALE);
process.exitCode = await Bun.spawn([process.execPath, "test", `--timeout=${timeoutMs}`, ...paths], {
  cwd: ROOT,
  env: { ...process.env, FUZZ_SCALE: values.scale, FUZZ_SEED: values.seed },
  stdio: ["ignore", "inherit", "inherit"],
}).exited;
console.log(replay);
