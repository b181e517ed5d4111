// What the charts share. Each is an SVG as wide as the page, drawn in these units.
import type { TimeAxis } from "../../store/overview/time-axis.ts";
import { UNIT_MS } from "../../units/duration.ts";
import { strftime } from "../log/strftime.ts";
import { type Html, html } from "./html.ts";

export const LEFT = 120;
export const PLOT_WIDTH = 850;
const RIGHT = 110;
const TOP = 10;
const BOTTOM = 26;
const TIME_TICKS = [0, 0.2, 0.4, 0.6, 0.8, 1];

/** `position` runs from 0 to 1 across the plot. */
export const xAt = (position: number): number => LEFT + position * PLOT_WIDTH;

export function plot(label: string, height: number, marks: Html): Html {
  return html`<svg role="img" aria-label="${label}"
    viewBox="0 ${-TOP} ${LEFT + PLOT_WIDTH + RIGHT} ${TOP + height + BOTTOM}">${marks}</svg>`;
}

export function bottomLabel(position: number, height: number, text: string): Html {
  const x = xAt(position);
  return html`<path class="axis" d="M${x} ${height}v5"/><text class="middle" x="${x}" y="${height + 19}">${text}</text>`;
}

/** Local times along the bottom, and a dashed line wherever idle time was cut out. */
export function timeScale(axis: TimeAxis, height: number): Html {
  const wholeMs = axis.timeAt(1) - axis.timeAt(0);
  const format = wholeMs > 12 * UNIT_MS.h ? (axis.lengthMs < UNIT_MS.h ? "%b %d %T" : "%b %d %R") : "%T";
  const label = (at: number): string =>
    axis.lengthMs < 10 * UNIT_MS.s
      ? strftime(`${format}.%f`, new Date(at)).slice(0, -4)
      : strftime(format, new Date(at));
  const cuts = axis.stretches.slice(1).map(({ startAt }) => xAt(axis.positionOf(startAt)));
  return html`${TIME_TICKS.map((position) => bottomLabel(position, height, label(axis.timeAt(position))))}
    ${cuts.map((x) => html`<path class="cut" d="M${x} 0v${height}"/>`)}`;
}

/** Grid lines at round values from 0 to at least `peak`, and the function that places a value among them. */
export function valueScale(
  peak: number,
  height: number,
  { whole = false, unit = "" } = {},
): { grid: Html; yAt(value: number): number } {
  const rough = Math.max(whole ? 1 : 0, (peak || 1) / 4);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const steps = Math.max(1, Math.ceil(peak / step - 1e-9));
  const yAt = (value: number): number => height * (1 - value / (steps * step));
  const lines = Array.from({ length: steps + 1 }, (_, i) => {
    const y = yAt(i * step);
    return html`<path class="${i === 0 ? "axis" : "grid"}" d="M${LEFT} ${y}h${PLOT_WIDTH}"/>
      <text class="end" x="${LEFT - 8}" y="${y + 4}">${(i * step).toLocaleString("en-US")}${i > 0 && unit}</text>`;
  });
  return { grid: html`${lines}`, yAt };
}
