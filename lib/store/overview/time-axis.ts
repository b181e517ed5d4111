export interface Span {
  startAt: number;
  endAt: number;
}

const SHORTEST_CUT_MS = 10_000;
/** An idle stretch is cut once it is this large a part of the time spent working. */
const SHORTEST_CUT_SHARE = 0.25;

/** Time with its long idle stretches cut out, since one database holds runs that are days apart. */
export class TimeAxis {
  readonly lengthMs: number;
  /** In order. `offsetMs` is where each begins on the axis. */
  readonly stretches: (Span & { offsetMs: number })[] = [];

  constructor(busy: Span[]) {
    const workingMs = merge(busy, 0).reduce((sum, { startAt, endAt }) => sum + endAt - startAt, 0);
    let offsetMs = 0;
    for (const span of merge(busy, Math.max(SHORTEST_CUT_MS, workingMs * SHORTEST_CUT_SHARE))) {
      this.stretches.push({ ...span, offsetMs });
      offsetMs += span.endAt - span.startAt;
    }
    this.lengthMs = Math.max(1, offsetMs);
  }

  /** From 0 to 1. A time that was cut out lies at the cut. */
  positionOf(at: number): number {
    const stretch = this.stretches.findLast(({ startAt }) => startAt <= at);
    return stretch ? (stretch.offsetMs + Math.min(at, stretch.endAt) - stretch.startAt) / this.lengthMs : 0;
  }

  timeAt(position: number): number {
    const ms = position * this.lengthMs;
    const stretch = this.stretches.findLast(({ offsetMs }) => offsetMs <= ms);
    return stretch ? stretch.startAt + ms - stretch.offsetMs : 0;
  }
}

function merge(spans: Span[], gapMs: number): Span[] {
  const merged: Span[] = [];
  for (const { startAt, endAt } of spans.toSorted((a, b) => a.startAt - b.startAt)) {
    const last = merged.at(-1);
    if (last && startAt - last.endAt <= gapMs) last.endAt = Math.max(last.endAt, endAt);
    else merged.push({ startAt, endAt: Math.max(startAt, endAt) });
  }
  return merged;
}
