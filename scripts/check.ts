// Runs every static check, and fails if any of them does.
import { dirname } from "node:path";

const CHECKS: Record<string, string[]> = {
  "format and lint": ["run", "biome", "check", "--error-on-warnings"],
  types: ["run", "tsc"],
  "direction of imports": ["scripts/check-imports.ts"],
  // Under Bun, since knip's dependencies ask for a newer Node than this project does.
  "unused files, exports and dependencies": ["run", "--bun", "knip", "--no-progress"],
  "generated docs": ["scripts/docs.ts", "--check"],
};

for (const [name, args] of Object.entries(CHECKS)) {
  const { success, stdout, stderr } = Bun.spawnSync([process.execPath, ...args], { cwd: dirname(import.meta.dir) });
  console.log(success ? `ok      ${name}` : `FAILED  ${name}\n${stdout}${stderr}`);
  if (!success) process.exitCode = 1;
}
