import type { Logger } from "../logger.ts";
import type { ClientChannel } from "../wire/channel.ts";
import type { StopMode } from "../wire/messages.ts";
import { Session } from "./session.ts";
import type { ClientSettings } from "./settings.ts";

export interface ClientOptions {
  /** Called at the start and after each loss of the server. The first failure ends the client. */
  connect(signal: AbortSignal): Promise<ClientChannel>;
  /** A UUID, new for each client. */
  id: string;
  host: string;
  launchId?: string;
  log: Logger;
  settings: ClientSettings;
}

/** Why a client left: it was told to, had nothing to do, ran out of time, or nothing reads its output any more. */
export type ClientEnd = "stopped" | "idle" | "lifetime" | "closed-output";

export interface RunningClient {
  /** Settles once no process of a task is left. Rejects if the client lost its server or could not go on. */
  done: Promise<ClientEnd>;
  /** May be called again with a harsher mode. */
  stop(mode: StopMode): void;
}

/** Runs tasks for a server until either of them stops. */
export function startClient(options: ClientOptions): RunningClient {
  try {
    const session = new Session(options);
    return { done: session.ended.promise, stop: (mode) => session.signal(mode) };
  } catch (error) {
    return { done: Promise.reject(error), stop: () => {} };
  }
}
