// The least that a Bun program can do to put each line of its input into the task table of DATABASE, indexes and all.
import { Database } from "bun:sqlite";

const BATCH = 10_000;

using database = new Database(process.argv[2]);
database.run("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA cache_size = -16000");
const insert = database.prepare(
  "INSERT INTO task (id, args, submit_id, submit_time, submit_host) VALUES (?, ?, ?, ?, 'localhost')",
);
const submitId = Bun.randomUUIDv7();
const insertAll = database.transaction((batch: string[]) => {
  const time = new Date().toISOString();
  for (const line of batch) insert.run(Bun.randomUUIDv7(), line, submitId, time);
});
const lines = (await Bun.stdin.text()).trimEnd().split("\n");
for (let i = 0; i < lines.length; i += BATCH) insertAll(lines.slice(i, i + BATCH));
