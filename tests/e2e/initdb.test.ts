import { expect, test } from "bun:test";
import { describeWithPostgres } from "../support/postgres.ts";
import { sandbox } from "../support/sandbox.ts";

test("initdb keeps what is there, copies it, and truncates only when told to", async () => {
  const box = sandbox();
  const { stdout } = await box.sh(`seq 3 | hs submit && hs initdb && hs initdb --backup copy.db
    hs initdb --truncate; hs initdb --truncate -y && hs initdb --vacuum
    hs list -c; HYPERSHELL_DATABASE_FILE=copy.db hs list -c`);
  expect(stdout).toBe("Deleted 3 tasks\n0\n3\n");
});

describeWithPostgres("on Postgres", (pg) => {
  test("the task commands work once the tables are made", async () => {
    const box = sandbox();
    const env = { HYPERSHELL_DATABASE_URL: (await pg.createDatabase()).url };
    expect((await box.run(["list"], { env })).stderr).toContain("initdb");
    const { stdout, stderr } = await box.sh(
      `id=$(hs submit --initdb -- echo a) && hs update $id tag n:1 && hs cluster --restart && hs wait -s $id
      hs list args tag -S --csv && hs initdb --truncate -y && hs initdb --vacuum`,
      { env },
    );
    expect({ stdout, stderr }).toEqual({
      stdout: 'Updated 1 task\na\n0\nargs,tag\necho a,"{""n"":1}"\nDeleted 1 task\n',
      stderr: "",
    });
  });
});
