import type { Tuning } from "../../cluster/options.ts";
import type { Config } from "../../config/config.ts";
import { databaseOptions } from "../../config/database-options.ts";
import type { Logger } from "../../logger.ts";
import type { Store } from "../../store/store.ts";

export type DatabaseUse = "none" | "open" | "initialize";

export function databaseUse({ noDb, initdb }: { noDb: boolean; initdb: boolean }): DatabaseUse {
  if (noDb) return "none";
  return initdb ? "initialize" : "open";
}

export async function openStore(config: Config, { use, log }: { use: DatabaseUse; log: Logger }): Promise<Store> {
  if (use === "none") return (await import("../../store/memory/memory-store.ts")).createMemoryStore();
  const { openDatabase } = await import("../../store/open-database.ts");
  const { createSqlStore } = await import("../../store/sql/sql-store.ts");
  const options = { log: log.named("database"), initialize: use === "initialize" };
  return createSqlStore(await openDatabase(databaseOptions(config), options));
}

export function tuning(config: Config): Tuning {
  return {
    attempts: config.get("server.attempts"),
    eager: config.get("server.eager"),
    bundleSize: config.get("server.bundlesize"),
    queueSize: config.get("server.queuesize"),
    inputBundle: { size: config.get("submit.bundlesize"), waitMs: config.get("submit.bundlewait") },
    evictMs: config.get("server.evict"),
    pollMs: config.get("server.wait"),
  };
}
