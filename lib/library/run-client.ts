import { startClient } from "../client/client.ts";
import { connector } from "../config/connector.ts";
import { newInstance } from "../system/instance.ts";
import { type CommonOptions, clientOf, prepare, type SlotOptions, untilAborted } from "./options.ts";

export interface RunClientOptions extends CommonOptions, SlotOptions {
  host?: string;
  port?: number;
  /** Without one, the site's key. */
  key?: string;
}

/** Runs a server's tasks. Resolves when the server has no more, or `signal` has stopped the client. */
export async function runClient(options: RunClientOptions = {}): Promise<void> {
  const { host, port, key, signal } = options;
  const { config, log } = await prepare(options, { "server.host": host, "server.port": port, "server.auth": key });
  const connect = connector(config, { log });
  await untilAborted(startClient({ ...newInstance(), connect, log, settings: clientOf(config, options) }), signal);
}
