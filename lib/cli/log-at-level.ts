import { logOptions } from "../config/log-options.ts";
import type { LogLevel } from "../logger.ts";
import { createLog } from "../ui/log/create-log.ts";
import type { Context } from "./framework/mod.ts";

/** `context` with a log that shows `level` and above, for the commands whose own flags set it. */
export function withLogLevel<C extends Pick<Context, "config" | "log">>(context: C, level: LogLevel | undefined): C {
  return level ? { ...context, log: createLog({ ...logOptions(context.config), level }) } : context;
}
