import type { Logger } from "../logger.ts";
import type { ClientChannel } from "../wire/channel.ts";
import { connect } from "../wire/connect.ts";
import { readSiteKey, warnIfShortKey } from "../wire/key-file.ts";
import type { Config } from "./config.ts";

/** How long to wait for a server that is not up yet: `client.reconnect` if the user set it, else the usual. */
const SERVER_WAIT_MS = { shortest: 1000, usual: 20_000 };

/** Dials the configured server, or the one that `given` names. */
export function connector(
  config: Config,
  { log, given }: { log: Logger; given?: { hosts: string[]; port: number; key: string } },
): (signal?: AbortSignal) => Promise<ClientChannel> {
  const key = given?.key ?? config.get("server.auth");
  if (key !== undefined) warnIfShortKey(key, log);
  const options = {
    hosts: given?.hosts ?? [config.get("server.host")],
    port: given?.port ?? config.get("server.port"),
    key: key ?? (() => readSiteKey(config.site.root)),
    waitMs:
      config.source("client.reconnect") === "default"
        ? SERVER_WAIT_MS.usual
        : Math.max(config.get("client.reconnect"), SERVER_WAIT_MS.shortest),
    log,
  };
  return (signal) => connect({ ...options, signal });
}
