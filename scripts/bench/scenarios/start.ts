import { writeFileSync } from "node:fs";
import type { Scenario } from "../harness/bench.ts";
import { TRUE } from "../harness/peers.ts";
import { compare, figure, judge } from "../report/results.ts";

export const start: Scenario = {
  summary: "A run of one task and hs --version, beside an empty compiled Bun program",
  rounds: 30,
  async run(bench) {
    const { workspace } = bench;
    const empty = workspace.path("empty");
    writeFileSync(`${empty}.ts`, "");
    await workspace.time([process.execPath, "build", "--compile", `${empty}.ts`, "--outfile", empty]);
    using site = bench.site();
    const file = workspace.writeLines(1, () => TRUE);
    let runs = 0;
    const contestants = {
      async oneTask(): Promise<number> {
        const ms = await site.time(["cluster", file]);
        await site.expectRanOnce(1, runs++);
        return ms;
      },
      version: () => site.time(["--version"]),
      empty: () => workspace.time([empty]),
    };
    // Creates the database, and brings both programs into memory.
    for (const warmUp of Object.values(contestants)) await warmUp();
    const times = await bench.interleave(contestants);
    const oneTask = figure("one task", times.oneTask, "ms");
    const baseline = figure("empty program", times.empty, "ms");
    return {
      setup: "from start to exit, on a SQLite database that exists",
      rows: [
        ...compare(oneTask, baseline, { atMost: 8 }),
        judge(oneTask, { atMost: 100 }),
        ...compare(figure("hs --version", times.version, "ms"), baseline, { atMost: 2.5 }),
      ],
    };
  },
};
