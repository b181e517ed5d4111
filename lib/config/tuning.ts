import type { Tuning } from "../cluster/options.ts";
import type { Config } from "./config.ts";

/** `retries`, where given, stands for `server.attempts`. */
export function tuning(config: Config, retries?: number): Tuning {
  return {
    attempts: retries === undefined ? config.get("server.attempts") : retries + 1,
    eager: config.get("server.eager"),
    bundleSize: config.get("server.bundlesize"),
    queueSize: config.get("server.queuesize"),
    inputBundle: { size: config.get("submit.bundlesize"), waitMs: config.get("submit.bundlewait") },
    evictMs: config.get("server.evict"),
    pollMs: config.get("server.wait"),
  };
}
