import { ArgumentError, describeError } from "../../../lib/errors.ts";
import { SCENARIOS } from "../scenarios.ts";
import type { Results } from "./results.ts";
import { textTable } from "./table.ts";

const MAX_BYTES = 16 * 2 ** 20;

async function readResults(path: string): Promise<Results> {
  const refuse = (reason: string): never => {
    throw new ArgumentError(`Cannot read ${path}: ${reason} (give a file written by --json)`);
  };
  const file = Bun.file(path).slice(0, MAX_BYTES);
  const text = await file.text().catch((error) => refuse(describeError(error)));
  try {
    const results: Results = JSON.parse(text);
    // The table reads every field that matters, so what it can show is whole.
    textTable(results);
    return results;
  } catch {
    return refuse("it does not hold results");
  }
}

/** Joins saved runs under the first one's machine. A scenario in several files is taken from the last. */
export async function readSaved(paths: string[]): Promise<Results> {
  const runs = await Promise.all(paths.map(readResults));
  const { machine } = runs[0] as Results;
  const stranger = runs.findIndex((run) => run.machine.cpu !== machine.cpu || run.machine.cores !== machine.cores);
  if (stranger >= 0) throw new ArgumentError(`${paths[stranger]} is from another machine than ${paths[0]}`);
  const latest = new Map(runs.flatMap((run) => run.scenarios).map((scenario) => [scenario.name, scenario]));
  return { machine, scenarios: [...SCENARIOS.keys()].flatMap((name) => latest.get(name) ?? []) };
}
