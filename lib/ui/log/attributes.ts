import type { LogLevel } from "../../logger.ts";
import { strftime } from "./strftime.ts";

export interface LogRecord {
  level: LogLevel;
  /** The component, such as `server`; empty for `hs` itself. */
  component: string;
  message: string;
  time: Date;
}

export interface Rendering {
  datefmt: string;
  color: boolean;
}

type Attribute = (record: LogRecord, rendering: Rendering) => string | number;

// biome-ignore format: one row of codes
const ANSI = { reset: 0, bold: 1, faint: 2, italic: 3, underline: 4, black: 30, red: 31, green: 32, yellow: 33, blue: 34, magenta: 35, cyan: 36, white: 37 };

const LEVELS: Record<LogLevel, { number: number; ansi: number }> = {
  devel: { number: 1, ansi: ANSI.red },
  trace: { number: 5, ansi: ANSI.cyan },
  debug: { number: 10, ansi: ANSI.blue },
  info: { number: 20, ansi: ANSI.green },
  warning: { number: 30, ansi: ANSI.yellow },
  error: { number: 40, ansi: ANSI.red },
  critical: { number: 50, ansi: ANSI.magenta },
};

let appId: string | undefined;

const hostname = (): string => process.getBuiltinModule("node:os").hostname();
const ansi = (code: number, { color }: Rendering): string => (color ? `\x1b[${code}m` : "");
const elapsedMs = ({ time }: LogRecord): number => Math.max(0, Math.round(time.getTime() - performance.timeOrigin));
const component = (record: LogRecord): string => record.component || "hs";

/** `HH:MM:SS.mmm`, where the hours may pass 24. */
function clock(ms: number): string {
  return String(Math.floor(ms / 3_600_000)).padStart(2, "0") + new Date(ms).toISOString().slice(13, 23);
}

/** What `%(name)s` can name in `logging.format`. */
export const ATTRIBUTES: Record<string, Attribute> = {
  message: (record) => record.message,
  name: (record) => (record.component ? `hypershell.${record.component}` : "hypershell"),
  relative_name: component,
  levelname: (record) => record.level.toUpperCase(),
  levelno: (record) => LEVELS[record.level].number,
  asctime: (record, { datefmt }) => strftime(datefmt, record.time),
  msecs: (record) => record.time.getMilliseconds(),
  created: (record) => record.time.getTime() / 1000,
  relativeCreated: elapsedMs,
  elapsed: (record) => elapsedMs(record) / 1000,
  elapsed_ms: elapsedMs,
  elapsed_delta: (record) => `${clock(elapsedMs(record)).replace(/^0/, "")}000`,
  elapsed_hms: (record) => clock(elapsedMs(record)),
  app_id: () => (appId ??= crypto.randomUUID()),
  hostname,
  hostname_short: () => hostname().replace(/\..*/, ""),
  process: () => process.pid,
  // Python's source positions and threads have no counterpart here; formats that name them still work.
  module: component,
  filename: component,
  pathname: component,
  funcName: component,
  lineno: () => 0,
  processName: () => "MainProcess",
  thread: () => process.pid,
  threadName: () => "MainThread",
  taskName: () => "None",
  ansi_level: (record, rendering) => ansi(LEVELS[record.level].ansi, rendering),
  ...Object.fromEntries(
    Object.entries(ANSI).map(([name, code]): [string, Attribute] => [`ansi_${name}`, (_, to) => ansi(code, to)]),
  ),
};
