import type { Logger } from "../logger.ts";
import type { Store } from "../store/store.ts";
import type { Config } from "./config.ts";
import { databaseOptions } from "./database-options.ts";

export type DatabaseUse = "none" | "open" | "initialize";

/** The configured database, or the memory store. Only the one in use is loaded. */
export async function openStore(config: Config, { use, log }: { use: DatabaseUse; log: Logger }): Promise<Store> {
  if (use === "none") return (await import("../store/memory/memory-store.ts")).createMemoryStore();
  const { openDatabase } = await import("../store/open-database.ts");
  const { createSqlStore } = await import("../store/sql/sql-store.ts");
  const options = { log: log.named("database"), initialize: use === "initialize" };
  return createSqlStore(await openDatabase(databaseOptions(config), options));
}
