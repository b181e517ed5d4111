import { formatCount } from "../../../lib/units/count.ts";
import { type Contestant, perSecond, type Scenario } from "../harness/bench.ts";
import type { Site } from "../harness/site.ts";
import { compare, figure } from "../report/results.ts";

export const submit: Scenario = {
  summary: "hs submit of a large file, beside a bare batched insert loop",
  async run(bench) {
    const { workspace } = bench;
    const tasks = bench.size("tasks", 1_000_000);
    const input = workspace.writeLines(tasks, (n) => `./simulate --seed ${n}`);
    const storing =
      (store: (site: Site) => Promise<number>): Contestant =>
      async () => {
        using site = bench.site();
        await site.time(["initdb"]);
        const ms = await store(site);
        await site.expectTasks(tasks, "exit_status IS NULL");
        return perSecond(tasks, ms);
      };
    const rates = await bench.interleave({
      hs: storing((site) => site.time(["submit", "-f", input])),
      loop: storing((site) => workspace.time(bench.program("insert-loop", site.file), { input })),
    });
    return {
      setup: `${formatCount(tasks)} lines into SQLite`,
      rows: compare(figure("hs submit", rates.hs), figure("insert loop", rates.loop), { atLeast: 0.7 }),
    };
  },
};
