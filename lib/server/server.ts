// server/ hands a run's tasks to its clients and stores their results.

import type { Wording } from "../logger.ts";
import type { Change, SyncRequest } from "../store/store.ts";
import { knownAs } from "../task/task.ts";
import { countOf } from "../units/count.ts";
import { formatDuration } from "../units/duration.ts";
import { excerpt } from "../units/excerpt.ts";
import { failureRow } from "../units/failure-row.ts";
import type { ServerChannel } from "../wire/channel.ts";
import type { Hello, StopMode } from "../wire/messages.ts";
import { Connections } from "./connections.ts";
import { LeaseQueue } from "./lease-queue.ts";
import type { ServerOptions } from "./options.ts";
import { describeNeeds } from "./scheduler/describe-needs.ts";
import type { Departure, Ending, Expectations } from "./scheduler/options.ts";
import { Scheduler } from "./scheduler/scheduler.ts";
import { Ticker } from "./ticker.ts";
import { Upkeep } from "./upkeep.ts";

/** How long clients get to say goodbye, once they have nothing to finish. */
const FAREWELL_MS = 2000;
/**
 * After a transaction, what keeps no slot waiting gathers for the next. A commit keeps other runs from the database,
 * for tens of milliseconds on a shared home, so the pause grows with it. What has gathered runs again after a crash.
 * The shortest is over before a lone client reports again, so that its results wait only once.
 */
const GATHER = { shortestMs: 40, longestMs: 1000, timesTransaction: 4 };
const MOST_CAUSES_LOGGED = 20;

/** Wires the scheduler to the store, the channels and the clock. */
export class Server {
  /** Settles once every result is stored and every client has gone. */
  readonly done: Promise<Ending>;
  readonly scheduler: Scheduler;
  readonly lease: LeaseQueue;
  private readonly outcome = Promise.withResolvers<Ending>();
  private readonly connections: Connections;
  private readonly upkeep: Upkeep;
  private readonly ticker: Ticker;
  private readonly causesLogged = new Set<string>();
  private expected: Expectations = { tasks: true, clients: true, largerClients: true };
  private farewell: ReturnType<typeof setTimeout> | undefined;
  private ending: Ending | undefined;
  private gathering: ReturnType<typeof setTimeout> | undefined;
  /** A busy client in this process can make the timer late. */
  private gathersUntil = 0;
  private turnPending = false;
  private upkeepPending = false;
  private closed = false;

  constructor(private readonly options: ServerOptions) {
    const { lease, listener } = options;
    this.done = this.outcome.promise;
    this.lease = new LeaseQueue(lease, this.wake, options.ready);
    this.scheduler = new Scheduler(options.scheduler, {
      send: (clientId, message) => this.connections.send(clientId, message),
      finished: listener.finished,
      abandoned: listener.abandoned,
      departed: (hello, how, tasks) => this.departed(hello, how, tasks),
      gaveUp: (task, reason) =>
        this.warnOnce(
          reason,
          () => `Task ${task.id} failed (${reason}): ${excerpt(knownAs(task))}`,
          (columns) =>
            columns === undefined
              ? undefined
              : failureRow({ id: task.id, how: reason, command: knownAs(task) }, columns),
        ),
      rested: ({ id, host, failures, restMs }) =>
        options.log.warning(
          `Resting client ${id} on ${host} for ${formatDuration(restMs)}: it failed ${failures} tasks in a row, and other clients do not`,
        ),
      unfit: (needs) => {
        const text = describeNeeds(needs) || "the client's whole time limit";
        this.warnOnce(text, () => `Tasks that need ${text} fit no client so far, so they wait`);
      },
    });
    const { scheduler, wake, fail } = this;
    this.connections = new Connections(options, { scheduler, lease: this.lease, wake, fail });
    this.upkeep = new Upkeep(options, scheduler);
    this.ticker = new Ticker((intervalMs) => this.tick(intervalMs), {
      atRest: () => scheduler.atRest && !this.upkeep.awaitsOrphans,
      longestMs: Math.min(options.pollMs, options.scheduler.evictMs / 4),
    });
    lease.watch((change) => this.changed(change));
    this.tick();
  }

  /** How many clients are connected. */
  get clients(): number {
    return this.connections.clients;
  }

  accept(channel: ServerChannel): void {
    if (this.closed && !this.ending) channel.abort();
    else this.connections.accept(channel);
  }

  /** Closes the connections that have lingered past the end. */
  hangUp(): void {
    this.connections.dropAll();
  }

  expect(expected: Partial<Expectations>): void {
    this.expected = { ...this.expected, ...expected };
    this.wake();
  }

  changed(change: Change): void {
    if (this.closed) return;
    if (change === "added") {
      this.scheduler.storeChanged();
      this.wake();
      return;
    }
    // In the queue, so that tasks which a transaction under way is claiming are given back too.
    this.lease
      .run((lease) => {
        this.scheduler.tasksEdited();
        return this.upkeep.checkClaims(lease);
      })
      .catch(this.fail);
  }

  stop(mode: StopMode): void {
    if (this.closed) return;
    this.connections.takesSubmissions = false;
    this.scheduler.stop(mode);
    if (mode === "kill") this.dismissSoon();
    this.wake();
  }

  /** Ends the run at once. Clients keep their results, for a server that takes this one's place. */
  readonly fail = (error: unknown): void => {
    this.close();
    this.connections.dropAll();
    this.outcome.reject(error);
  };

  /** Everything that arrives in one turn of the event loop is folded into one pass and one transaction. */
  private readonly wake = (): void => {
    if (this.turnPending || this.closed) return;
    this.turnPending = true;
    setImmediate(() => {
      this.turnPending = false;
      try {
        if (!this.closed) this.turn();
      } catch (error) {
        this.fail(error);
      }
    });
  };

  private turn(): void {
    const { scheduler } = this;
    const now = performance.now();
    scheduler.expect({ ...this.expected, tasks: this.expected.tasks || this.upkeep.awaitsOrphans });
    scheduler.pass(now);
    this.ticker.review();
    const request = scheduler.beginSync(now, { gather: now < this.gathersUntil });
    if (request) this.sync(request).catch(this.fail);
    if (!this.lease.idle) return;

    this.ending ??= scheduler.ending(now);
    if (!this.ending) return;
    if (this.connections.clients > 0) {
      if (this.connections.takesSubmissions) this.stop("drain");
      this.dismissSoon();
      return;
    }
    scheduler.dismissAll();
    const last = scheduler.beginSync(now);
    if (last) this.sync(last).catch(this.fail);
    else {
      this.close();
      this.connections.finish();
      this.outcome.resolve(this.ending);
    }
  }

  private async sync(request: SyncRequest): Promise<void> {
    // Outside the lease's queue, which a slow reader of the output must not hold up.
    const wait = this.options.listener.storing(request);
    if (wait) await wait;
    const { complete, listener } = this.options;
    return this.lease.run(async (lease) => {
      const startMs = performance.now();
      const outcome = await lease.sync(request);
      this.gatherAfter(performance.now() - startMs);
      for (const tasks of outcome.claimed) await complete?.(tasks);
      this.scheduler.endSync(outcome);
      listener.synced();
    });
  }

  private gatherAfter(transactionMs: number): void {
    clearTimeout(this.gathering);
    if (this.closed) return;
    const waitMs = Math.min(Math.max(GATHER.shortestMs, GATHER.timesTransaction * transactionMs), GATHER.longestMs);
    this.gathersUntil = performance.now() + waitMs;
    this.gathering = setTimeout(() => {
      this.gathersUntil = 0;
      this.wake();
    }, waitMs);
  }

  private tick(intervalMs?: number): void {
    const now = performance.now();
    for (const clientId of this.connections.arriving) this.scheduler.heard(clientId, now);
    this.scheduler.tick(now, intervalMs);
    if (!this.scheduler.atRest) this.wake();
    if (this.upkeepPending || !this.upkeep.isDue(now)) return;
    this.upkeepPending = true;
    this.lease
      .run(async (lease) => {
        await this.upkeep.run(lease);
        this.upkeepPending = false;
      })
      .catch(this.fail);
  }

  private departed(hello: Hello, how: Departure, tasks: number): void {
    const { log, listener } = this.options;
    const client = `client ${hello.id} on ${hello.host}`;
    const held = tasks > 0 ? `, which held ${countOf(tasks, "task")}` : "";
    if (how === "left") log.debug(`Saw off ${client}${held}`);
    else log.warning(`Evicted ${client}${held}: ${how === "lost" ? "its connection broke" : "it went silent"}`);
    this.connections.departed(hello.id);
    listener.clientLeft(hello, how === "left");
    this.wake();
  }

  /** One cause may hold for a million tasks. */
  private warnOnce(cause: string, message: () => string, wording?: Wording): void {
    if (this.causesLogged.has(cause) || this.causesLogged.size >= MOST_CAUSES_LOGGED) return;
    this.causesLogged.add(cause);
    const { log } = this.options;
    if (wording && log.plainly) log.plainly("warning", message(), wording);
    else log.warning(message());
  }

  private dismissSoon(): void {
    this.farewell ??= setTimeout(() => {
      this.farewell = undefined;
      this.scheduler.dismissAll();
      this.wake();
    }, FAREWELL_MS);
  }

  private close(): void {
    this.closed = true;
    this.ticker.stop();
    clearTimeout(this.farewell);
    clearTimeout(this.gathering);
  }
}
