import { formatCount } from "../../../lib/units/count.ts";
import type { Contestant, Scenario } from "../harness/bench.ts";
import { printing, SLOTS } from "../harness/peers.ts";
import { compare, figure } from "../report/results.ts";

export const shell: Scenario = {
  summary: "Commands with a redirection or a pipe, beside xargs with sh -c",
  async run(bench) {
    const tasks = bench.size("tasks", 3000);
    const line = (n: number): string => (n % 2 ? `/bin/echo ${n} 2>/dev/null` : `echo ${n} | cat`);
    const running = (command: string[]): Contestant => printing(bench, command, { tasks, line });
    const rates = await bench.interleave({
      hs: running([bench.options.binary, "cluster", `-N${SLOTS}`]),
      xargs:
        bench.has("xargs", Bun.which("xargs") !== null) && running(["xargs", `-P${SLOTS}`, "-I{}", "sh", "-c", "{}"]),
    });
    return {
      setup: `${formatCount(tasks)} commands, half with a pipe, ${SLOTS} at a time, SQLite on`,
      rows: compare(figure("hs cluster", rates.hs), figure("xargs sh -c", rates.xargs), { atLeast: 1 }),
    };
  },
};
