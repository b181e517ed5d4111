import { afterAll, beforeAll } from "bun:test";
import { Postgres } from "../../scripts/support/postgres.ts";
import { describeWith } from "./requires.ts";

export type { Postgres };

/** `describe` for a suite with a Postgres of its own, which is up by the time a test or a hook runs. */
export function describeWithPostgres(title: string, suite: (postgres: Postgres) => void): void {
  describeWith([{ name: "postgres", met: Postgres.installed }], title, () => {
    const server = new Postgres();
    beforeAll(() => server.create(), 60_000);
    afterAll(() => server.destroy(), 60_000);
    suite(server);
  });
}
