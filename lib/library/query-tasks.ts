import { databaseOptions } from "../config/database-options.ts";
import { openDatabase } from "../store/open-database.ts";
import type { TaskRecord } from "../store/query/fields.ts";
import type { TaskFilter } from "../store/query/filter.ts";
import { searchTasks } from "../store/query/search.ts";
import { type CommonOptions, prepare } from "./options.ts";

/** The recorded tasks that `filter` selects, as `hs list` finds them. */
export async function* queryTasks(
  filter: TaskFilter = {},
  options: CommonOptions = {},
): AsyncGenerator<TaskRecord, void> {
  const { config, log } = await prepare(options);
  const db = await openDatabase(databaseOptions(config), { log });
  try {
    for await (const records of searchTasks(db, filter)) {
      for (const record of records) {
        options.signal?.throwIfAborted();
        yield record;
      }
    }
  } finally {
    await db.close();
  }
}
