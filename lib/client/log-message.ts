import type { Logger } from "../logger.ts";
import type { ClientMessage, ServerMessage } from "../wire/messages.ts";

/** A list, so that no task's environment or output can reach the log. */
const SHOWN_FIELDS = "id ids tasks holding started results returned exitStatus slots window count mode".split(" ");

/** Names a message at the level trace, and says which tasks it is about at devel. */
export function logMessage(log: Logger, verb: "Sent" | "Got", message: ClientMessage | ServerMessage): void {
  if (log.enabled("trace")) log.trace(`${verb} ${message.type}`);
  if (log.enabled("devel")) log.devel(`${message.type}: ${JSON.stringify(message, SHOWN_FIELDS)}`);
}
