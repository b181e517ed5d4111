import { machineLines } from "./machine.ts";
import type { Results, Row } from "./results.ts";
import { formatScore, formatTarget } from "./table.ts";

const WIDTH = 920;
const TOP = 76;
const ROW_HEIGHT = 22;
const LABEL_X = 84;
const TARGET_X = 490;
const PIXELS_A_DOUBLING = 60;
const SCORE_X = 760;
const VERDICT_X = 864;
/** A bar stops at the first or the last. */
const TICKS = [0.25, 0.5, 1, 2, 4, 8];
/** Middle tones: an image cannot tell whether the page behind it is light or dark. */
const COLOURS = { ink: "#737d89", met: "#2a8f82", missed: "#d9622b" };

/** How many times better than its target. */
function margin({ subject, ratio, target }: Row): number {
  const value = ratio ?? subject.median;
  if (!target) return 1;
  if ("atLeast" in target) return value / target.atLeast;
  return value === target.atMost ? 1 : target.atMost / value;
}

function position(times: number): number {
  const shown = Math.min(Math.max(times, Math.min(...TICKS)), Math.max(...TICKS));
  return Math.round(TARGET_X + Math.log2(shown) * PIXELS_A_DOUBLING);
}

function text(x: number, y: number, content: string, attributes = ""): string {
  return `<text x="${x}" y="${y}" ${attributes}>${Bun.escapeHTML(content)}</text>`;
}

function drawRow(row: Row, y: number): string[] {
  const verdict = row.met ? "met" : "missed";
  const fill = `fill="${COLOURS[verdict]}"`;
  const x = position(margin(row));
  return [
    text(LABEL_X, y, row.baseline ? `${row.subject.name} ÷ ${row.baseline.name}` : row.subject.name),
    `<rect x="${Math.min(x, TARGET_X)}" y="${y - 10}" width="${Math.abs(x - TARGET_X)}" height="12" ${fill}/>`,
    `<circle cx="${x}" cy="${y - 4}" r="6" ${fill}/>`,
    text(SCORE_X, y, formatScore(row), `text-anchor="end" font-weight="600" ${fill}`),
    text(SCORE_X + 8, y, formatTarget(row)),
    text(VERDICT_X, y, verdict, fill),
  ];
}

function drawTick(times: number, bottom: number): string[] {
  const x = position(times);
  const stroke = `stroke="${COLOURS.ink}" stroke-opacity="${times === 1 ? 1 : 0.25}"`;
  return [
    `<line x1="${x}" x2="${x}" y1="${TOP - 18}" y2="${bottom}" ${stroke}/>`,
    text(x, TOP - 24, times === 1 ? "target" : `${times}×`, 'text-anchor="middle"'),
  ];
}

/** A bar for each target, on a logarithmic scale: to the right if it is met, to the left if not. */
export function drawChart({ machine, scenarios }: Results): string {
  const rows = scenarios.flatMap(({ name, rows }) =>
    rows.filter((row) => row.target).map((row, i) => ({ row, heading: i === 0 ? name : "" })),
  );
  const bottom = TOP + rows.length * ROW_HEIGHT - 12;
  const height = bottom + 52;
  const title = "Each result against its target: further right is better";
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" role="img" font-family="system-ui, sans-serif" font-size="13" fill="${COLOURS.ink}">`,
    `<title>${title}</title>`,
    text(8, 22, title, 'font-size="16" font-weight="600"'),
    ...TICKS.flatMap((times) => drawTick(times, bottom)),
    ...rows.flatMap(({ row, heading }, i) => {
      const y = TOP + i * ROW_HEIGHT;
      return [...(heading ? [text(8, y, heading, 'font-weight="600"')] : []), ...drawRow(row, y)];
    }),
    ...machineLines(machine).map((line, i) => text(8, bottom + 24 + i * 16, line, 'font-size="12"')),
    "</svg>\n",
  ].join("\n");
}
