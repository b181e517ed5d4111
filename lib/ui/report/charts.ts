import type { Durations } from "../../store/overview/durations.ts";
import type { Timeline } from "../../store/overview/timeline.ts";
import { countOf, formatCount } from "../../units/count.ts";
import { formatDuration, UNIT_MS } from "../../units/duration.ts";
import { formatRate } from "../../units/rate.ts";
import { type Html, html } from "./html.ts";
import { bottomLabel, LEFT, PLOT_WIDTH, plot, timeScale, valueScale } from "./plot.ts";

const HEIGHT = 130;
const HISTOGRAM_BINS = 48;
const HISTOGRAM_LABELS = 8;
const RATE_UNITS = [
  ["/s", UNIT_MS.s],
  ["/min", UNIT_MS.m],
  ["/h", UNIT_MS.h],
] as const;

function column(kind: string, { index, of, y }: { index: number; of: number; y: number }, tooltip: string): Html {
  const width = PLOT_WIDTH / of;
  return html`<rect class="${kind}" x="${LEFT + index * width}" y="${y}" width="${width - 1}"
    height="${HEIGHT - y}"><title>${tooltip}</title></rect>`;
}

export function throughputChart({ ends, failures, axis }: Timeline): Html {
  const of = ends.values.length;
  const binMs = axis.lengthMs / of;
  const peak = Math.max(...ends.values);
  const [unit, unitMs] = RATE_UNITS.find(([, ms]) => (peak * ms) / binMs >= 1) ?? RATE_UNITS[2];
  const rate = (count: number): number => (count * unitMs) / binMs;
  const { grid, yAt } = valueScale(rate(peak), HEIGHT, { unit });
  const columns = ends.values.map((count, index) => {
    const failed = failures.values[index] ?? 0;
    const tooltip = `${formatRate((count * 1000) / binMs)}: ${formatCount(count)} ended, ${formatCount(failed)} failed`;
    return html`${count > 0 && column("good", { index, of, y: yAt(rate(count)) }, tooltip)}
      ${failed > 0 && column("bad", { index, of, y: Math.min(HEIGHT - 1, yAt(rate(failed))) }, tooltip)}`;
  });
  return plot("Throughput", HEIGHT, html`${grid}${columns}${timeScale(axis, HEIGHT)}`);
}

export function utilisationChart({ load, capacity, axis }: Timeline): Html {
  const { grid, yAt } = valueScale(Math.max(...load.values, ...capacity.values), HEIGHT, { whole: true });
  const steps = (values: number[]): Html[] => values.map((value) => html`V${yAt(value)}h${PLOT_WIDTH / values.length}`);
  const marks = html`${grid}<path class="good area" d="M${LEFT} ${HEIGHT}${steps(load.values)}V${HEIGHT}z"/>
    <path class="limit" d="M${LEFT} ${yAt(capacity.values[0] ?? 0)}${steps(capacity.values)}"/>`;
  return plot("Utilisation", HEIGHT, html`${marks}${timeScale(axis, HEIGHT)}`);
}

export function durationChart(durations: Durations): Html {
  const bins = durations.histogram(HISTOGRAM_BINS);
  const of = bins.length;
  const { grid, yAt } = valueScale(Math.max(...bins.map(({ count }) => count)), HEIGHT, { whole: true });
  const marks = bins.map(({ fromMs, toMs, count }, index) => {
    const tooltip = `${countOf(count, "task")} of ${preciseDuration(fromMs)} to ${preciseDuration(toMs)}`;
    return html`${count > 0 && column("good", { index, of, y: Math.min(HEIGHT - 1, yAt(count)) }, tooltip)}
      ${index % Math.ceil(of / HISTOGRAM_LABELS) === 0 && bottomLabel(index / of, HEIGHT, preciseDuration(fromMs))}`;
  });
  return plot("Duration histogram", HEIGHT, html`${grid}${marks}`);
}

/** With enough digits to tell neighbouring bins apart. */
export function preciseDuration(ms: number): string {
  if (ms >= UNIT_MS.m) return formatDuration(ms);
  return ms < 999.5 ? `${Number(ms.toPrecision(3))}ms` : `${Number((ms / 1000).toPrecision(3))}s`;
}
