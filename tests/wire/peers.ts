import { onTestFinished } from "bun:test";
import { type Logger, silentLogger } from "../../lib/logger.ts";
import type { Channel, ServerChannel } from "../../lib/wire/channel.ts";
import { type ConnectOptions, connect } from "../../lib/wire/connect.ts";
import { type ListenOptions, listen } from "../../lib/wire/listen.ts";

export const KEY = "a key that is long enough";
export const ID = "01900000-0000-7000-8000-000000000001";

export function task(seq: number, args = `echo ${seq}`) {
  return { id: `t${seq}`, seq, args, attempt: 1, submitId: ID, submitHost: "h", submitAt: 1.5, scheduleAt: 2 };
}

/** A listener on a free loopback port, closed when the test ends. */
export async function serve(options: Partial<ListenOptions> = {}) {
  const channels: ServerChannel[] = [];
  const warnings: string[] = [];
  const log: Logger = { ...silentLogger, warning: (message) => warnings.push(message) };
  const onChannel = (channel: ServerChannel) => channels.push(channel);
  const listener = await listen({ host: "localhost", port: 0, keys: [KEY], log, onChannel, ...options });
  onTestFinished(() => {
    listener.close();
    for (const channel of channels) channel.abort();
  });
  return { ...listener, channels, warnings };
}

export function dialLocal(port: number, options: Partial<ConnectOptions> = {}) {
  return connect({ hosts: ["127.0.0.1"], port, key: KEY, waitMs: 0, log: silentLogger, ...options });
}

/** Collects what arrives on a channel. */
export function hear<In>(channel: Channel<never, In>) {
  const messages: In[] = [];
  const closed = new Promise<Error | undefined>((close) => channel.listen({ message: (m) => messages.push(m), close }));
  return { messages, closed };
}
