import { formatRate } from "../../units/rate.ts";
import type { Paint } from "../palette.ts";
import type { TerminalSize } from "../terminal-size.ts";

const EIGHTHS = " ▁▂▃▄▅▆▇█";
const LABEL_WIDTH = 9;

/** Rates as columns, the latest on the right, with their scale on the left. */
export function graph(rates: number[], { columns, rows }: TerminalSize, paint: Paint): string[] {
  const width = Math.max(1, columns - LABEL_WIDTH - 2);
  const shown = rates.slice(-width);
  const peak = Math.max(0, ...shown);
  const heights = shown.map((rate) => (rate > 0 ? Math.max(1, Math.round((rate / peak) * rows * 8)) : 0));
  return Array.from({ length: rows }, (_, row) => {
    const below = (rows - 1 - row) * 8;
    const cells = heights.map((height) => EIGHTHS[Math.max(0, Math.min(8, height - below))]).join("");
    const label = below === 0 ? "0" : row === 0 && peak > 0 ? formatRate(peak) : "";
    return paint("dim", `${label.padStart(LABEL_WIDTH)} ${label ? "┤" : "│"}`) + paint("cyan", cells.padStart(width));
  });
}
