import { formatCount } from "../../../lib/units/count.ts";
import { Postgres } from "../../support/postgres.ts";
import type { Bench, Contestant, Scenario } from "../harness/bench.ts";
import { spawnLoop } from "../harness/peers.ts";
import { dispatchFromMemory, dispatchFromNewDatabase, FEW_CLIENTS } from "../harness/simulation.ts";
import { compare, figure } from "../report/results.ts";

async function onPostgres(bench: Bench, tasks: number): Promise<Contestant> {
  const postgres = new Postgres();
  let created: Promise<void> | undefined;
  // An interruption must let it finish starting, or it would come up after it was stopped.
  bench.workspace.onClose(() => created?.finally(() => postgres.destroy()));
  created = postgres.create({ durable: true });
  await created;
  return async () => (await dispatchFromNewDatabase(bench, { tasks }, (await postgres.createDatabase()).url)).rate;
}

export const dispatch: Scenario = {
  summary: "The server on each store, with clients that run nothing, beside this machine's spawn rate",
  async run(bench) {
    const tasks = bench.size("tasks", 100_000);
    // Slower stores get fewer, so that each run takes a few seconds.
    const [inMemory, inPostgres, spawned] = [tasks * 3, Math.ceil(tasks / 2), Math.ceil(tasks / 50)];
    const rates = await bench.interleave({
      memory: async () => (await dispatchFromMemory(bench, { tasks: inMemory })).rate,
      sqlite: async () => (await dispatchFromNewDatabase(bench, { tasks })).rate,
      postgres: bench.has("PostgreSQL", Postgres.installed) && (await onPostgres(bench, inPostgres)),
      loop: await spawnLoop(bench, spawned),
    });
    const loop = figure("Bun.spawn loop", rates.loop);
    const counts = `${formatCount(inMemory)} tasks in memory, ${formatCount(tasks)} in SQLite, ${formatCount(inPostgres)} in PostgreSQL`;
    return {
      setup: `${counts}, ${FEW_CLIENTS.clients} simulated clients`,
      rows: [
        ...compare(figure("memory", rates.memory), loop, { atLeast: 100 }),
        ...compare(figure("SQLite", rates.sqlite), loop, { atLeast: 35 }),
        ...compare(figure("PostgreSQL", rates.postgres), loop, { atLeast: 10 }),
      ],
    };
  },
};
