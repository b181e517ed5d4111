import { formatCount } from "../../../lib/units/count.ts";
import { perSecond, type Scenario } from "../harness/bench.ts";
import { Pool, sleepLine } from "../harness/pool.ts";
import { compare, figure } from "../report/results.ts";

const TASK_MS = 1000;
const TASKS_A_SLOT = 15;

export const busy: Scenario = {
  summary: "256 slots over 8 clients kept full of one-second tasks, beside the ideal",
  rounds: 2,
  async run(bench) {
    let setup = "";
    const ideal: number[] = [];
    const rates = await bench.interleave({
      async hs() {
        const pool = await Pool.start(bench, { clients: 8, slotsEach: 32, remote: bench.options.remote });
        const tasks = bench.size("tasks", pool.slots * TASKS_A_SLOT);
        setup = `${formatCount(tasks)} × sleep 1, ${pool.description}`;
        ideal.push(perSecond(tasks, Math.ceil(tasks / pool.slots) * TASK_MS));
        return perSecond(tasks, await pool.run(Array.from({ length: tasks }, (_, i) => sleepLine(TASK_MS, i))));
      },
    });
    return { setup, rows: compare(figure("hs", rates.hs), figure("ideal", ideal), { atLeast: 0.97 }) };
  },
};
