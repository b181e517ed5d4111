export const LOG_LEVELS = ["devel", "trace", "debug", "info", "warning", "error", "critical"] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

/** What the engine needs of a log. Guard messages on a task's path with `enabled`, so that they cost nothing. */
export interface Logger extends Record<LogLevel, (message: string) => void> {
  enabled(level: LogLevel): boolean;
  /** The same log under a component's name, such as `server`. */
  named(name: string): Logger;
}

const ignore = (): void => {};

export const silentLogger: Logger = {
  devel: ignore,
  trace: ignore,
  debug: ignore,
  info: ignore,
  warning: ignore,
  error: ignore,
  critical: ignore,
  enabled: () => false,
  named: () => silentLogger,
};
