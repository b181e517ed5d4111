import type { Queryable } from "../database.ts";
import { selectSql, type TaskFilter } from "../query/filter.ts";
import { inList, list } from "../sql/dialect.ts";
import { fromSqlTime } from "../sql-time.ts";
import { Bins } from "./bins.ts";
import { type Span, TimeAxis } from "./time-axis.ts";

/** A finished attempt, placed on the axis. */
export interface Bar {
  from: number;
  to: number;
  command: string;
  exitStatus: number;
  durationMs: number;
}

/** One client, or all those for which there was no room. */
export interface Track {
  label: string;
  /** 0 where the database does not say. */
  slots: number;
  tasks: number;
  /** The mean number of tasks running. */
  load: Bins;
  failures: Bins;
  /** Only where there are few enough attempts to draw each. */
  bars?: Bar[];
}

interface ClientUse extends Span {
  id: string;
  host: string;
  tasks: number;
}

const MAX_TRACKS = 64;
const MAX_BARS = 4000;
const TRACK_BINS = 240;
const CHART_BINS = 120;
/** Fewer tasks get wider bins, or the throughput would be a comb of zeros and ones. */
const TASKS_PER_BIN = 8;

/** What ran where and when, in a size that does not depend on the number of tasks. */
export class Timeline {
  readonly axis: TimeAxis;
  readonly tracks: Track[] = [];
  readonly clients: number;
  readonly load = new Bins(TRACK_BINS);
  /** The slots of the connected clients. */
  readonly capacity = new Bins(TRACK_BINS);
  readonly ends: Bins;
  readonly failures: Bins;
  readonly #trackOf = new Map<string, Track>();

  /** An empty timeline with an axis and tracks that fit these tasks. */
  static async prepare(db: Queryable, filter: TaskFilter): Promise<Timeline> {
    const selection = selectSql(db, "client_id, client_host, start_time, completion_time, exit_status", filter);
    const rows = await db.all<{ id: string | null; host: string | null; first: string; last: string; tasks: number }>(
      `SELECT client_id AS id, min(client_host) AS host, min(start_time) AS first, max(completion_time) AS last,
       count(*) AS tasks FROM (${selection.sql}) AS selected
       WHERE start_time IS NOT NULL AND completion_time IS NOT NULL AND exit_status IS NOT NULL GROUP BY client_id`,
      selection.parameters,
    );
    const timeline = new Timeline(
      rows.map(({ id, host, first, last, tasks }) => {
        return { id: id ?? "", host: host ?? "unknown", tasks, startAt: fromSqlTime(first), endAt: fromSqlTime(last) };
      }),
    );
    const offers = await db.all<{ id: string; slots: number; joined: string | null; parted: string | null }>(
      `SELECT id, slots, connected_at AS joined, disconnected_at AS parted FROM client
       WHERE slots IS NOT NULL AND id ${inList(db, "uuid")}`,
      [
        list(
          db,
          rows.flatMap(({ id }) => id ?? []),
        ),
      ],
    );
    const uses = new Map(rows.map((row) => [row.id, row]));
    for (const { id, slots, joined, parted } of offers) {
      // A client that returned, or whose clock differs from the server's, has tasks outside its recorded stay.
      const times = [joined, parted, uses.get(id)?.first, uses.get(id)?.last].flatMap((t) => (t ? fromSqlTime(t) : []));
      timeline.#offer(id, slots, { startAt: Math.min(...times), endAt: Math.max(...times) });
    }
    return timeline;
  }

  private constructor(uses: ClientUse[]) {
    const tasks = uses.reduce((sum, use) => sum + use.tasks, 0);
    const bins = Math.max(10, Math.min(CHART_BINS, Math.ceil(tasks / TASKS_PER_BIN)));
    this.axis = new TimeAxis(uses);
    this.clients = uses.length;
    this.ends = new Bins(bins);
    this.failures = new Bins(bins);

    const busiest = uses.toSorted((a, b) => b.tasks - a.tasks);
    const others = busiest.length > MAX_TRACKS ? busiest.splice(MAX_TRACKS - 1) : [];
    busiest.sort((a, b) => a.host.localeCompare(b.host, "en", { numeric: true }) || a.startAt - b.startAt);
    for (const use of busiest) this.#addTrack(use.host, [use], tasks <= MAX_BARS);
    if (others.length > 0) this.#addTrack(`${others.length} others`, others, false);
  }

  add(clientId: string | null, { startAt, endAt }: Span, task: Omit<Bar, "from" | "to">, failed: boolean): void {
    const track = this.#trackOf.get(clientId ?? "");
    const from = this.axis.positionOf(startAt);
    const to = this.axis.positionOf(endAt);
    // A live run has gone on since the axis was laid out.
    if (!track || endAt > (this.axis.stretches.at(-1)?.endAt ?? 0)) return;
    track.tasks++;
    track.bars?.push({ ...task, from, to });
    for (const load of [track.load, this.load]) load.addSpan(from, to);
    this.ends.addPoint(to);
    if (failed) for (const failures of [track.failures, this.failures]) failures.addPoint(to);
  }

  #addTrack(label: string, uses: ClientUse[], withBars: boolean): void {
    const [load, failures] = [new Bins(TRACK_BINS), new Bins(TRACK_BINS)];
    const track: Track = { label, slots: 0, tasks: 0, load, failures, bars: withBars ? [] : undefined };
    this.tracks.push(track);
    for (const { id } of uses) this.#trackOf.set(id, track);
  }

  #offer(clientId: string, slots: number, { startAt, endAt }: Span): void {
    const track = this.#trackOf.get(clientId);
    if (track) track.slots += slots;
    this.capacity.addSpan(this.axis.positionOf(startAt), this.axis.positionOf(endAt), slots);
  }
}
