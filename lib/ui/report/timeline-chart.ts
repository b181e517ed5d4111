import type { Bar, Timeline, Track } from "../../store/overview/timeline.ts";
import { isFailure } from "../../task/status.ts";
import { countOf } from "../../units/count.ts";
import { formatDuration } from "../../units/duration.ts";
import { describeStatus } from "../describe-status.ts";
import { type Html, html } from "./html.ts";
import { LEFT, PLOT_WIDTH, plot, timeScale, xAt } from "./plot.ts";

const TRACK_GAP = 8;
const MIN_TRACK_HEIGHT = 16;
const MAX_TRACK_HEIGHT = 96;
/** Tracks shrink, down to their least height, to keep the chart within this. */
const WANTED_HEIGHT = 260;
const MAX_LABEL_LENGTH = 17;
const MAX_TOOLTIP_LENGTH = 80;
/** Starts are in whole milliseconds, so a task can seem to begin before the one it follows has ended. */
const CLOCK_SLACK_MS = 2;

/** A row for each client: its tasks one by one or, when there are too many, how many ran at once. */
export function timelineChart({ tracks, axis }: Timeline): Html {
  const height = Math.max(MIN_TRACK_HEIGHT, Math.min(MAX_TRACK_HEIGHT, WANTED_HEIGHT / tracks.length));
  const rows = tracks.map(
    (track, i) => html`<g class="track" transform="translate(0 ${i * (height + TRACK_GAP)})">
      <rect class="lane" x="${LEFT}" width="${PLOT_WIDTH}" height="${height}"/>
      <text class="end strong" x="${LEFT - 8}" y="${height / 2 + 4}">${shorten(track.label, MAX_LABEL_LENGTH)}<title>${track.label}</title></text>
      <text x="${xAt(1) + 8}" y="${height / 2 + 4}">${countOf(track.tasks, "task")}</text>
      ${track.bars ? taskBars(track.bars, height, CLOCK_SLACK_MS / axis.lengthMs) : loadColumns(track, height)}</g>`,
  );
  const total = tracks.length * (height + TRACK_GAP) - TRACK_GAP;
  return plot("Timeline by client", total, html`${rows}${timeScale(axis, total)}`);
}

function shorten(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length - 1)}…` : text;
}

function taskBars(bars: Bar[], trackHeight: number, slack: number): Html[] {
  const laneEnds: number[] = [];
  const placed = bars
    .toSorted((a, b) => a.from - b.from)
    .map((bar) => {
      const free = laneEnds.findIndex((end) => end <= bar.from + slack);
      const lane = free < 0 ? laneEnds.length : free;
      laneEnds[lane] = bar.to;
      return { ...bar, lane };
    });
  const pitch = trackHeight / laneEnds.length;
  return placed.map(({ from, to, lane, command, exitStatus, durationMs }) => {
    const kind = exitStatus === 0 ? "good" : isFailure(exitStatus) ? "bad" : "neutral";
    const tooltip = `${shorten(command, MAX_TOOLTIP_LENGTH)}\n${describeStatus(exitStatus)}, ${formatDuration(durationMs)}`;
    return html`<rect class="${kind}" x="${xAt(from)}" y="${lane * pitch}" height="${pitch - Math.min(1, pitch / 5)}"
      width="${Math.max(0.6, (to - from) * PLOT_WIDTH - 0.6)}"><title>${tooltip}</title></rect>`;
  });
}

function loadColumns({ load, failures, slots }: Track, height: number): Html {
  const width = PLOT_WIDTH / load.values.length;
  const full = Math.max(slots, ...load.values) || 1;
  const steps = load.values.map((value) => html`V${height * (1 - value / full)}h${width}`);
  const ticks = failures.values.map(
    (count, i) => count > 0 && html`M${LEFT + i * width} ${height - 4}h${width}v4h${-width}z`,
  );
  return html`<path class="good" d="M${LEFT} ${height}${steps}V${height}z"/><path class="bad" d="${ticks}"/>`;
}
