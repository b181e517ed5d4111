import type { DatabaseOptions } from "../store/database.ts";
import { makePrivateFolder } from "../system/private-folder.ts";
import type { Config } from "./config.ts";
import type { SettingKey, SettingValue } from "./settings.ts";
import { absolutePath } from "./site.ts";

/** Which database to open. Makes the site's folder when that is the default file. */
export function databaseOptions(config: Config, { makeSite = true } = {}): DatabaseOptions {
  const common = { echo: config.get("database.echo"), connectionArgs: config.table("database.connection_args") };
  const url = config.get("database.url");
  if (url === undefined ? config.get("database.provider") === "sqlite" : url.startsWith("sqlite:///")) {
    const file = url ? absolutePath(url.slice("sqlite:///".length), config.env) : sqliteFile(config, makeSite);
    return { ...common, provider: "sqlite", file, pragmas: config.table("database.pragmas") };
  }
  // A default must not override what the URL says.
  const chosen = <K extends SettingKey>(key: K): SettingValue<K> | undefined =>
    config.source(key) === "default" ? undefined : config.get(key);
  return {
    ...common,
    provider: "postgres",
    // HyperShell's URLs may name a Python driver: postgresql+psycopg2://.
    url: url?.replace(/^[^:]+/, "postgres"),
    host: chosen("database.host"),
    port: chosen("database.port"),
    database: config.get("database.database"),
    user: config.get("database.user"),
    password: config.get("database.password"),
    schema: chosen("database.schema"),
  };
}

function sqliteFile(config: Config, makeSite: boolean): string {
  const named = config.get("database.file");
  if (named) return named;
  if (makeSite) makePrivateFolder(config.site.libDir);
  return config.site.databaseFile;
}
