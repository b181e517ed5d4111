import { ConfigError } from "../errors.ts";
import type { DatabaseOptions } from "../store/database.ts";
import { makePrivateFolder } from "../system/private-folder.ts";
import type { Config } from "./config.ts";
import { absolutePath } from "./site.ts";

/** Which database to open. Makes the site's folder when that is the default file. */
export function databaseOptions(config: Config): DatabaseOptions {
  const common = { echo: config.get("database.echo"), connectionArgs: config.table("database.connection_args") };
  const url = config.get("database.url") || undefined;
  if (url === undefined ? config.get("database.provider") === "sqlite" : url.startsWith("sqlite:///")) {
    const file = url ? absolutePath(url.slice("sqlite:///".length), config.env) : sqliteFile(config);
    return { ...common, provider: "sqlite", file, pragmas: config.table("database.pragmas") };
  }
  // HyperShell's URLs may name a Python driver: postgresql+psycopg2://.
  const scheme = /^postgres(?:ql)?(?:\+\w+)?:\/\//;
  if (url !== undefined && !scheme.test(url)) {
    const place = config.entries["database.url"]?.origin.place;
    throw new ConfigError(`Bad value for database.url in ${place}: it must start with postgres:// or sqlite:///`);
  }
  return {
    ...common,
    provider: "postgres",
    url: url?.replace(scheme, "postgres://"),
    host: config.get("database.host"),
    port: config.get("database.port"),
    database: config.get("database.database"),
    user: config.get("database.user"),
    password: config.get("database.password"),
    schema: config.get("database.schema"),
  };
}

function sqliteFile(config: Config): string {
  const named = config.get("database.file");
  if (named) return named;
  makePrivateFolder(config.site.libDir);
  return config.site.databaseFile;
}
