import type { ListenOptions } from "../cluster/options.ts";
import type { Logger } from "../logger.ts";
import { ensureSiteKey, warnIfShortKey } from "../wire/key-file.ts";
import type { Config } from "./config.ts";

/** For a server that clients join by themselves: they know its port, and its key is the user's or the site's. */
export function openListenOptions(config: Config, log: Logger): ListenOptions {
  const key = config.get("server.auth") || ensureSiteKey(config.site.root);
  warnIfShortKey(key, log);
  return { host: config.get("server.bind"), port: config.get("server.port"), anyPortIfTaken: false, key };
}
