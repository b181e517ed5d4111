import { formatCount } from "../../../lib/units/count.ts";
import type { Bench, Contestant, Scenario } from "../harness/bench.ts";
import { type Dispatched, dispatchFromDatabase, rates } from "../harness/simulation.ts";
import { compare, figure } from "../report/results.ts";

/** Dispatch from a database in which `backlog` tasks, submitted first with `flags`, cannot start. */
async function behind(
  bench: Bench,
  { tasks, backlog, flags }: { tasks: number; backlog: number; flags: string[] },
): Promise<Contestant<Dispatched>> {
  const site = bench.site();
  // One held task keeps group 0 from ending.
  await site.time(["submit", "--hold", "--", "echo", "held"]);
  if (backlog > 0) {
    bench.announce(`submitting ${formatCount(backlog)} tasks with ${flags.join(" ")}`);
    await site.time(["submit", "-f", bench.workspace.writeLines(backlog, (n) => `blocked ${n}`), ...flags]);
  }
  return () => dispatchFromDatabase(bench, site, { tasks });
}

export const blocked: Scenario = {
  summary: "Dispatch past 1,000,000 tasks that cannot start, beside none",
  async run(bench) {
    const tasks = bench.size("tasks", 50_000);
    const backlog = bench.size("backlog", 1_000_000);
    const runs = await bench.interleave({
      group: await behind(bench, { tasks, backlog, flags: ["--group", "1"] }),
      held: await behind(bench, { tasks, backlog, flags: ["--hold"] }),
      big: await behind(bench, { tasks, backlog, flags: ["--cores", "1024"] }),
      none: await behind(bench, { tasks, backlog: 0, flags: [] }),
    });
    const none = figure("none blocked", rates(runs.none));
    const kinds = { "later group": runs.group, held: runs.held, "too big": runs.big };
    return {
      setup: `${formatCount(tasks)} tasks behind ${formatCount(backlog)} blocked ones in SQLite`,
      rows: Object.entries(kinds).flatMap(([name, kind]) => compare(figure(name, rates(kind)), none, { atLeast: 0.8 })),
    };
  },
};
