import postgres, { type Sql } from "postgres";
import { ConfigError, describeError } from "../../errors.ts";
import type { Logger } from "../../logger.ts";
import type { DatabaseOptions, SqlValue } from "../database.ts";

export type PostgresOptions = Extract<DatabaseOptions, { provider: "postgres" }>;

const asText = (value: SqlValue): string => String(value);
/** The session's zone is UTC, so the text ends in `+00`; Postgres trims the fraction. */
const parseTime = (text: string): string => `${text.slice(0, 19)}.${text.slice(20, -3).padEnd(6, "0")}`;

/** Values travel in the forms that SQLite uses. */
const TYPES = {
  boolean: { to: 16, from: [16], serialize: asText, parse: (text: string) => Number(text === "t") },
  number: { to: 20, from: [20, 1700], serialize: asText, parse: Number },
  json: { to: 3802, from: [114, 3802], serialize: asText, parse: asText },
  time: { to: 1184, from: [1184], serialize: asText, parse: parseTime },
};

/** libpq's names that the driver spells otherwise, or, for null, has no use for. */
const LIBPQ_NAMES: Record<string, string | null> = {
  keepalives_idle: "keep_alive",
  keepalives: null,
  keepalives_interval: null,
  keepalives_count: null,
  tcp_user_timeout: null,
  gssencmode: null,
};

/** After this much silence, each end asks whether the other still has the connection: a reset can get lost. */
export const PROBE_SECONDS = 5;

export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** Makes the pool, which connects when first used. */
export function connect(options: PostgresOptions, log: Logger): { sql: Sql; label: string } {
  const { host, port, database, user, password, schema } = options;
  const url = urlWithArguments(options, log);
  const saysSsl = /[?&]ssl\w*=/.test(url) || process.env.PGSSLMODE !== undefined;
  try {
    const sql = postgres(url, {
      host,
      port,
      database,
      user,
      password,
      // As libpq does.
      ...(saysSsl ? {} : { ssl: "prefer" }),
      ...(/[?&]keep_alive=/.test(url) ? {} : { keep_alive: PROBE_SECONDS }),
      types: TYPES,
      fetch_types: false,
      // Left alone, it waits up to 20 s before it tries a restarted server again.
      backoff: (retries) => Math.min(0.05 * retries, 1),
      onnotice: (notice) => log.debug(`Postgres: ${notice.message}`),
      connection: {
        application_name: "hs",
        TimeZone: "UTC",
        DateStyle: "ISO",
        ...(schema ? { search_path: quoteName(schema) } : {}),
      },
    }) as unknown as Sql;
    const used = sql.options;
    return { sql, label: `postgres://${used.host[0]}:${used.port[0]}/${used.database}` };
  } catch (error) {
    throw new ConfigError(
      `Cannot use the Postgres settings in [database] and [connection_args]: ${describeError(error)}`,
    );
  }
}

/** The driver reads certificate files and server settings from a URL only. */
function urlWithArguments({ url = "postgres://", connectionArgs = {} }: PostgresOptions, log: Logger): string {
  // The URL may hold a password, so it is not repeated. SQLAlchemy's `+driver` is allowed.
  if (!/^postgres(ql)?(\+\w+)?:\/\//.test(url)) throw new ConfigError("database.url must begin with postgres://");
  const query = new URLSearchParams();
  for (const [key, value] of Object.entries(connectionArgs)) {
    const name = Object.hasOwn(LIBPQ_NAMES, key) ? LIBPQ_NAMES[key] : key;
    if (name) query.set(name, String(value));
    else log.warning(`connection_args.${key} is not supported and is ignored`);
  }
  return query.size === 0 ? url : `${url}${url.includes("?") ? "&" : "?"}${query}`;
}
