import { describeError, HsError } from "../errors.ts";
import type { TaskSpec } from "../task/spec.ts";

/**
 * Drops the specs whose text was submitted already, as often as it was, in any order. `submitted` is read to its
 * end before anything is yielded, so the caller may then add to what it lists.
 */
export async function* skipSubmitted(
  batches: AsyncIterable<TaskSpec[]>,
  submitted: AsyncIterable<string[]>,
): AsyncIterable<TaskSpec[]> {
  const earlier = submitted[Symbol.asyncIterator]();
  let page: string[] = [];
  let position = 0;
  let inStep = true;
  let unmatched: LineCounts | undefined;

  /** How many specs from the start of `batch` are the next submitted lines. An unchanged file needs no more. */
  const matchInOrder = async (batch: TaskSpec[]): Promise<number> => {
    for (const [i, spec] of batch.entries()) {
      while (position === page.length) {
        const next = await earlier.next();
        if (next.done) return i;
        page = next.value;
        position = 0;
      }
      if (page[position] !== textOf(spec)) return i;
      position++;
    }
    return batch.length;
  };

  try {
    for await (let batch of batches) {
      if (inStep) {
        batch = batch.slice(await matchInOrder(batch));
        inStep = batch.length === 0;
        if (!inStep && position < page.length) {
          unmatched = await openLineCounts();
          unmatched.add(page.slice(position));
          for (let next = await earlier.next(); !next.done; next = await earlier.next()) unmatched.add(next.value);
        }
      }
      const fresh = unmatched ? unmatched.subtract(batch) : batch;
      if (fresh.length > 0) yield fresh;
    }
  } finally {
    unmatched?.close();
    await earlier.return?.();
  }
}

function textOf(spec: TaskSpec): string {
  return spec.line ?? spec.args;
}

interface LineCounts {
  add(lines: string[]): void;
  /** Takes one occurrence for each spec that has one left, and returns the others. */
  subtract(specs: TaskSpec[]): TaskSpec[];
  close(): void;
}

/** A temporary table lives in a file that SQLite has already unlinked, so not even `kill -9` leaves it behind. */
async function openLineCounts(): Promise<LineCounts> {
  const { Database } = await import("bun:sqlite");
  const db = new Database(":memory:");
  db.run(`PRAGMA temp_store = FILE;
    CREATE TEMP TABLE line (text TEXT PRIMARY KEY, count INTEGER) WITHOUT ROWID;
    PRAGMA temp.journal_mode = OFF;
    PRAGMA temp.cache_size = -16000;
    BEGIN`);
  const add = db.query("INSERT INTO line VALUES (?, 1) ON CONFLICT DO UPDATE SET count = count + 1");
  const take = db.query("UPDATE line SET count = count - 1 WHERE text = ? AND count > 0");
  let left = 0;
  const onDisk = <T>(work: () => T): T => {
    try {
      return work();
    } catch (error) {
      const cause = describeError(error);
      throw new HsError(
        `Cannot compare the input with what was submitted: ${cause} (set TMPDIR to a folder with room)`,
      );
    }
  };
  const wasSubmitted = (spec: TaskSpec): boolean => {
    if (left === 0 || take.run(textOf(spec)).changes === 0) return false;
    left--;
    return true;
  };
  return {
    add: (lines) =>
      onDisk(() => {
        for (const line of lines) add.run(line);
        left += lines.length;
      }),
    subtract: (specs) => onDisk(() => specs.filter((spec) => !wasSubmitted(spec))),
    close: () => db.close(),
  };
}
