import { Database as Sqlite } from "bun:sqlite";
import { describe, expect, onTestFinished, spyOn, test } from "bun:test";
import * as fs from "node:fs";
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { ConfigError, HsError } from "../../lib/errors.ts";
import { backupDatabase } from "../../lib/store/maintenance.ts";
import { version1 } from "../../lib/store/schema/version-1.ts";
import { isOnNetworkFilesystem } from "../../lib/store/sqlite/network-filesystem.ts";
import { until } from "../support/until.ts";
import { CLIENT, instance, open, recordingLog, SqlBench, sqliteBench, temporaryFile } from "./fixture.ts";
import { hypershellSql } from "./hypershell-tables.ts";
import { expectConverted } from "./suites/conversion.ts";

function write(file: string, sql: string) {
  using db = new Sqlite(file);
  db.run(sql);
}

async function expectRefused(file: string, message: string) {
  const before = readFileSync(file);
  const error = await open(file).catch((error) => error);
  expect(error).toBeInstanceOf(HsError);
  expect(error.message).toContain(file);
  expect(error.message).toContain(message);
  expect(readFileSync(file).equals(before)).toBe(true);
}

describe("opening", () => {
  test("a new file and its folder are private, with a write-ahead log", async () => {
    const file = temporaryFile("lib/main.db");
    expect(await (await open(file)).all("PRAGMA journal_mode")).toEqual([{ journal_mode: "wal" }]);
    expect([statSync(file).mode & 0o777, statSync(dirname(file)).mode & 0o777]).toEqual([0o600, 0o700]);
    expect(isOnNetworkFilesystem(file)).toBe(false);
  });

  test("a new file is what an empty one of format 1 becomes", async () => {
    const [made, upgraded] = [temporaryFile(), temporaryFile()];
    write(upgraded, version1("sqlite").join(";"));
    const contents = async (file) => {
      const db = await open(file);
      const objects = await db.all("SELECT type, name, tbl_name, sql FROM sqlite_schema ORDER BY name");
      for (const object of objects) {
        object.sql = object.sql?.replace(/[\s"]/g, "");
        if (object.type === "table") object.rows = await db.all(`SELECT * FROM ${object.name} ORDER BY 1`);
      }
      return [objects, await db.all("PRAGMA user_version")];
    };
    expect(await contents(made)).toEqual(await contents(upgraded));
  });

  test("twenty processes may be the first", async () => {
    const file = temporaryFile();
    const lib = `${import.meta.dir}/../../lib`;
    const script = `
      const { openDatabase } = await import("${lib}/store/open-database.ts");
      const { createSqlStore } = await import("${lib}/store/sql/sql-store.ts");
      console.log("loaded");
      await Bun.stdin.text();
      const store = createSqlStore(await openDatabase({ provider: "sqlite", file: "${file}" }, { log: console }));
      await store.submit([[{ args: "a" }]], { submitter: ${JSON.stringify(instance())}, atomic: true });
      await store.close();`;
    const children = Array.from({ length: 20 }, () => Bun.spawn([process.execPath, "-e", script], { stdin: "pipe" }));
    await Promise.all(children.map((child) => child.stdout.getReader().read()));
    for (const child of children) child.stdin.end();
    expect(await Promise.all(children.map((child) => child.exited))).toEqual(Array(20).fill(0));
    expect(await (await open(file)).all("SELECT count(*) AS n FROM task")).toEqual([{ n: 20 }]);
  });

  test.each(["UPDATE schema_version SET version = 3", "PRAGMA user_version = 3"])(
    "after %s it is refused",
    async (sql) => {
      const file = temporaryFile();
      await (await open(file)).close();
      write(file, `${sql}; PRAGMA journal_mode = delete`);
      await expectRefused(file, "format version 3, newer");
    },
  );

  test("a file that is damaged or not ours is refused untouched", async () => {
    const [garbage, cut, foreign] = [temporaryFile(), temporaryFile(), temporaryFile()];
    writeFileSync(garbage, "not a database ".repeat(100));
    await expectRefused(garbage, "is damaged");
    await (await open(cut)).close();
    writeFileSync(cut, readFileSync(cut).subarray(0, 6000));
    await expectRefused(cut, "is damaged");
    write(foreign, "CREATE TABLE task (title)");
    await expectRefused(foreign, "neither hs nor HyperShell");
  });

  test("a path that cannot be a database is named", async () => {
    const file = temporaryFile();
    writeFileSync(file, "");
    for (const path of [dirname(file), `${file}/main.db`, ":memory:"]) {
      const error = await open(path).catch((error) => error);
      expect(error).toBeInstanceOf(HsError);
      expect(error.message).toContain(path);
    }
  });

  test("pragmas take effect, and bad ones are refused", async () => {
    const file = temporaryFile();
    const pragmas = { journal_mode: "truncate", synchronous: "off", page_size: 8192 };
    const bench = await SqlBench.open({ provider: "sqlite", file, pragmas });
    await (await bench.run("a")).drain();
    const values = await bench.db.all("SELECT * FROM pragma_journal_mode, pragma_synchronous, pragma_page_size");
    expect(values).toEqual([{ ...pragmas, synchronous: 0 }]);
    for (const bad of [{ jurnal_mode: "wal" }, { cache_size: "1; DROP TABLE task" }, { journal_mode: "wall" }]) {
      await expect(open({ provider: "sqlite", file, pragmas: bad })).rejects.toBeInstanceOf(ConfigError);
    }
  });

  test("echo shows statements, and a connection argument with no effect is named", async () => {
    const { log, warnings } = recordingLog();
    const options = { file: temporaryFile(), echo: true, connectionArgs: { check_same_thread: false } };
    await (await open({ provider: "sqlite", ...options }, { log })).all("SELECT 1");
    expect([warnings[0], warnings.at(-1)]).toEqual([expect.stringContaining("check_same_thread"), "SELECT 1"]);
  });
});

describe("a database in use", () => {
  async function inUse() {
    const [file, log] = [temporaryFile(), recordingLog()];
    const db = await open(file, log);
    await db.run("CREATE TABLE kept (n)");
    return { file, log, db };
  }

  function kept(file) {
    using copy = new Sqlite(file);
    return copy.query("SELECT n FROM kept").values();
  }

  test("that is moved is named in a warning, and is whole at its new place", async () => {
    const { file, log, db } = await inUse();
    fs.renameSync(file, `${file}.moved`);
    await db.run("INSERT INTO kept VALUES (1)");
    await db.close();
    expect(log.warnings).toEqual([expect.stringContaining(`${file} or a file beside it was moved or deleted`)]);
    expect(kept(`${file}.moved`)).toEqual([[1]]);
  });

  test("whose log is deleted gets what that held, and is used no more", async () => {
    const { file, log, db } = await inUse();
    await db.run("INSERT INTO kept VALUES (1)");
    fs.rmSync(`${file}-wal`);
    await until(() => log.warnings.length > 0);
    await expect(db.all("SELECT 1")).rejects.toThrow("parted from its -wal or -shm file");
    fs.copyFileSync(file, `${file}.copy`);
    expect(kept(`${file}.copy`)).toEqual([[1]]);
  });

  test("that is moved with its log stays in use", async () => {
    const { file, log, db } = await inUse();
    for (const end of ["", "-wal", "-shm"]) fs.renameSync(`${file}${end}`, `${file}.moved${end}`);
    await until(() => log.warnings.length > 0);
    await db.run("INSERT INTO kept VALUES (1)");
    await db.close();
    expect(kept(`${file}.moved`)).toEqual([[1]]);
  });

  test("that stays in its place gives no warning, also if it had no log at first", async () => {
    const { file, log, db } = await inUse();
    await db.close();
    write(file, "PRAGMA journal_mode = delete");
    const again = await open(file, log);
    await again.run("INSERT INTO kept VALUES (1)");
    await again.close();
    expect(log.warnings).toEqual([]);
  });
});

describe("the log of a run", () => {
  async function committing(flush, pragmas = {}) {
    const file = temporaryFile();
    const db = await open({ provider: "sqlite", file, pragmas });
    const spy = spyOn(fs, "fdatasync").mockImplementation(flush);
    onTestFinished(() => spy.mockRestore());
    const commit = async (count) => {
      for (let i = 0; i < count; i++) await db.transaction((tx) => tx.run("DELETE FROM client"), { brief: true });
    };
    return { file, spy, commit };
  }

  test("is flushed once at a time, and no commit waits for that", async () => {
    const flushes = [];
    const { file, commit } = await committing((fd, done) => flushes.push({ inode: fs.fstatSync(fd).ino, fd, done }));
    await commit(50);
    expect(flushes.map(({ inode }) => inode)).toEqual([statSync(`${file}-wal`).ino]);
    flushes[0].done(null);
    expect(() => fs.fstatSync(flushes[0].fd)).toThrow("EBADF");
    await commit(1);
    flushes[1].done(null);
  });

  test("is not flushed where the user has chosen how to", async () => {
    const { spy, commit } = await committing(() => {}, { synchronous: "off" });
    await commit(50);
    expect(spy).not.toHaveBeenCalled();
  });

  test("that cannot be flushed fails the next transaction", async () => {
    const { file, commit } = await committing((_, done) => done(new Error("i/o error")));
    await expect(commit(50)).rejects.toThrow(`Cannot use database ${file}: i/o error`);
  });
});

describe("faults", () => {
  test.each([
    ["wal", "BEGIN IMMEDIATE"],
    ["delete", "BEGIN EXCLUSIVE"],
    ["delete", "BEGIN; SELECT * FROM task"],
  ])("with journal %s, a lock from %p is waited for while timers run", async (journal_mode, sql) => {
    const file = temporaryFile();
    const bench = await SqlBench.open({ provider: "sqlite", file, pragmas: { journal_mode } });
    const run = await bench.run("a");
    const tasks = await run.take();
    using holder = new Sqlite(file);
    holder.run(sql);
    const finishing = run.finish(tasks, 1, true);
    expect(await Promise.race([finishing, Bun.sleep(50).then(() => "waiting")])).toBe("waiting");
    holder.run("COMMIT");
    expect((await finishing).rejected).toEqual([]);
    expect(await bench.rows("exit_status")).toEqual([{ exit_status: 1 }, { exit_status: null }]);
  });

  test("connection_args.timeout bounds the wait", async () => {
    const file = temporaryFile();
    const bench = await SqlBench.open({ provider: "sqlite", file, connectionArgs: { timeout: 0.02 } });
    using holder = new Sqlite(file);
    holder.run("BEGIN IMMEDIATE");
    await expect(bench.submit(["a"])).rejects.toThrow(`${file}: database is locked`);
  });

  test("a full database is an error that names the file, and loses nothing", async () => {
    const file = temporaryFile();
    const bench = await SqlBench.open({ provider: "sqlite", file, pragmas: { max_page_count: 60 } });
    await bench.submit(["kept"]);
    await expect(bench.submit(Array(5000).fill("too much"))).rejects.toThrow(`${file}: database or disk is full`);
    await bench.submit(["later"]);
    expect(await bench.rows("args")).toEqual([{ args: "kept" }, { args: "later" }]);
  });
});

test("results are stored with their own values, in whatever order they come", async () => {
  const bench = await sqliteBench();
  const run = await bench.run(..."abcdefg");
  const tasks = await run.take();
  const finished = [5, 0, 6, 2, 1, 4].map((at) => {
    const result = { id: tasks[at].id, command: `é${at}`, startAt: 1000 * at, durationMs: 1500 * at, exitStatus: at };
    return { task: tasks[at], client: CLIENT, retry: false, result };
  });
  await run.sync({ finished });
  const sql = "SELECT command, start_time, duration, exit_status FROM task ORDER BY seq";
  expect((await bench.db.all(sql)).map(Object.values)).toEqual(
    tasks.map((_, at) => (at === 3 ? Array(4).fill(null) : [`é${at}`, `1970-01-01 00:00:0${at}.000000`, 1.5 * at, at])),
  );
});

test("a backup is a working copy, and replaces nothing", async () => {
  const bench = await sqliteBench();
  await bench.submit(["a"]);
  const copy = temporaryFile("copy.db");
  await backupDatabase(bench.db, copy);
  expect(await (await open(copy)).all("SELECT args FROM task")).toEqual([{ args: "a" }]);
  await expect(backupDatabase(bench.db, copy)).rejects.toThrow("exists already");
  await expect(backupDatabase(bench.db, `${copy}.d/copy.db`)).rejects.toThrow("Cannot back up to");
});

describe("HyperShell's files", () => {
  function oldFile(version: "2.5" | "2.8", more = "") {
    const zone = process.env.TZ;
    process.env.TZ = "America/New_York";
    onTestFinished(() => {
      process.env.TZ = zone ?? "UTC";
    });
    const file = temporaryFile();
    write(file, hypershellSql(version, "sqlite") + more);
    return file;
  }

  test.each(["2.5", "2.8"] as const)("%s is converted once, and a copy kept", async (version) => {
    const file = oldFile(version);
    const { log, warnings } = recordingLog();
    await Promise.all([open(file, { log }), open(file, { log })]);
    await expectConverted(await SqlBench.open({ provider: "sqlite", file }), version);
    expect(warnings).toEqual([expect.stringContaining(`${file}.hypershell.bak`)]);
    expect(readdirSync(dirname(file)).filter((name) => name.includes("bak"))).toHaveLength(1);
    using copy = new Sqlite(`${file}.hypershell.bak`);
    expect(copy.query("SELECT min(submit_time) FROM task").values()).toEqual([["2024-01-15 23:30:00.123456"]]);
  });

  test("the user's own columns and views survive", async () => {
    const more = `ALTER TABLE task ADD note DEFAULT 7; ALTER TABLE task ADD source DEFAULT 'x';
      CREATE VIEW done AS SELECT * FROM task WHERE exit_status = 0`;
    const db = await open(oldFile("2.8", more));
    expect(await db.all("SELECT note, hypershell_source FROM done")).toEqual([{ note: 7, hypershell_source: "x" }]);
  });

  test("a conversion that fails changes no row", async () => {
    const file = oldFile("2.5", "CREATE TABLE run (mine)");
    await expect(open(file)).rejects.toThrow("table run already exists");
    using db = new Sqlite(file);
    expect(db.query("SELECT count(*), min(submit_time) FROM task").values()).toEqual([
      [6, "2024-01-15 23:30:00.123456"],
    ]);
    expect(existsSync(`${file}.hypershell.bak`)).toBe(true);
  });
});
