// Measures `hs` beside its peers. docs/performance.md has the method.
import { constants } from "node:os";
import { ArgumentError, describeError, HsError } from "../lib/errors.ts";
import { alignColumns } from "../lib/ui/columns.ts";
import { Bench, type Scenario } from "./bench/harness/bench.ts";
import { FLAG_HELP, type Options, parseOptions } from "./bench/options.ts";
import { drawChart } from "./bench/report/chart.ts";
import { describeMachine } from "./bench/report/machine.ts";
import type { Results, ScenarioResult } from "./bench/report/results.ts";
import { readSaved } from "./bench/report/saved.ts";
import { markdownTable, textTable } from "./bench/report/table.ts";
import { SCENARIOS } from "./bench/scenarios.ts";

let current: Bench | undefined;
let stoppedBy: NodeJS.Signals | undefined;

function usage(): string {
  const rows = [...SCENARIOS].map(([name, { summary, byName }]) => [`  ${name}${byName ? " *" : ""}`, summary]);
  return `Usage: npm run bench -- [SCENARIO...] [options]

Scenarios (* runs only when named):
${alignColumns(rows, "ll").join("\n")}

${FLAG_HELP}

Exits with 1 if a scenario fails, as when a task did not run exactly once. A missed target is no failure.`;
}

function chooseScenarios(names: string[]): [string, Scenario][] {
  const unknown = names.find((name) => !SCENARIOS.has(name));
  if (unknown !== undefined) {
    throw new ArgumentError(`There is no scenario "${unknown}" (use ${[...SCENARIOS.keys()].join(", ")})`);
  }
  return [...SCENARIOS].filter(([name, { byName }]) => (names.length > 0 ? names.includes(name) : !byName));
}

async function runScenario(name: string, scenario: Scenario, options: Options): Promise<ScenarioResult> {
  const startMs = performance.now();
  const bench = new Bench(scenario, options, (step) => console.error(`${name}: ${step}`));
  current = bench;
  const outcome = await scenario.run(bench).catch((error) => ({ setup: "", rows: [], error: describeError(error) }));
  await bench.workspace.close();
  const { rounds, skipped } = bench;
  return { name, rounds, ...outcome, skipped, elapsedMs: Math.round(performance.now() - startMs) };
}

async function measure(options: Options): Promise<Results> {
  const chosen = chooseScenarios(options.names);
  for (const program of [options.binary, options.hypershell]) {
    if (program && !Bun.which(program)) {
      const advice = program === options.binary ? "run npm run build, or give --binary" : "check --hypershell";
      throw new ArgumentError(`${program} is not a program (${advice})`);
    }
  }
  const results: Results = { machine: describeMachine(options), scenarios: [] };
  for (const [name, scenario] of chosen) {
    const result = await runScenario(name, scenario, options);
    if (stoppedBy) break;
    results.scenarios.push(result);
  }
  return results;
}

async function main(options: Options): Promise<number> {
  const results = options.from ? await readSaved(options.names) : await measure(options);
  const print = { table: textTable, markdown: markdownTable, json: () => JSON.stringify(results, null, 2) };
  await Bun.write(Bun.stdout, `${print[options.format](results)}\n`);
  if (options.chart) await Bun.write(options.chart, drawChart(results));
  if (stoppedBy) return 128 + constants.signals[stoppedBy];
  return results.scenarios.some(({ error }) => error) ? 1 : 0;
}

// Ending its processes makes the scenario fail, and those before it are still printed.
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
  process.on(signal, () => {
    stoppedBy = signal;
    current?.workspace.close();
  });
}

try {
  const options = parseOptions(process.argv.slice(2));
  if (options.help) console.log(usage());
  else process.exit(await main(options));
} catch (error) {
  console.error(describeError(error));
  process.exitCode = error instanceof HsError ? error.exitCode : 1;
}
