// scheduler/ is the part of the server that has no socket, database or clock.
import type { SyncOutcome, SyncRequest, Unclaimed } from "../../store/store.ts";
import type { Needs } from "../../task/spec.ts";
import type { Task } from "../../task/task.ts";
import type { Hello, Report, StopMode } from "../../wire/messages.ts";
import { depart, evict, join, report } from "./client-events.ts";
import { handOut, makeWayForPriority, recall } from "./hand-out.ts";
import type { Ending, Expectations, Rested, SchedulerActions, SchedulerOptions } from "./options.ts";
import { suffice } from "./roster.ts";
import { State } from "./state.ts";
import { beginSync, endSync } from "./store-events.ts";

/** Call `tick` this often, unless the scheduler is at rest. */
export const TICK_MS = 500;

/** A run at a glance. */
export interface Load {
  clients: number;
  slots: number;
  running: number;
  /** Tasks that the store shows as this run's and unfinished. */
  claimed: number;
}

/**
 * Decides which client runs which task, and when the run is over. It is synchronous and has no socket, database
 * or clock: events go in, then `pass` and `beginSync` give what follows from all of them. `now` is monotonic.
 */
export class Scheduler {
  private readonly state: State;
  private tickedAt: number | undefined;

  constructor(options: SchedulerOptions, actions: SchedulerActions) {
    this.state = new State(options, actions);
  }

  joined(hello: Hello, adopted: Task[], now: number): void {
    join(this.state, hello, { adopted, now });
  }

  /** Any message shows that a client is alive, even one on a new connection that it has yet to join by. */
  heard(clientId: string, now: number): void {
    const member = this.state.roster.members.get(clientId);
    if (!member) return;
    member.heardAt = now;
    if (member.lostAt !== undefined) member.lostAt = now;
  }

  reported(clientId: string, message: Report): void {
    const member = this.state.roster.members.get(clientId);
    if (member) report(this.state, member, message);
  }

  left(clientId: string): void {
    const member = this.state.roster.members.get(clientId);
    if (member) depart(this.state, member, "left");
  }

  /** Stops waiting for any client to say goodbye. */
  dismissAll(): void {
    for (const member of this.state.roster.members.values()) depart(this.state, member, "left");
  }

  /** Its connection broke. It keeps its tasks for a while, in case it comes back. */
  disconnected(clientId: string, now: number): void {
    const member = this.state.roster.members.get(clientId);
    if (!member) return;
    member.lostAt ??= now;
    this.state.roster.reindex(member);
  }

  /** The store may have tasks that it did not list last time. */
  storeChanged(): void {
    this.state.outbox.request.listUnclaimed = true;
  }

  /** A user changed tasks: those not started are claimed afresh. */
  tasksEdited(): void {
    this.state.releaseQueued();
    for (const member of this.state.roster.overfull) recall(this.state, member, member.surplus);
    this.storeChanged();
  }

  /** These were cancelled, deleted, reverted or taken by another run. */
  claimsLost(ids: string[]): void {
    if (ids.length === 0) return;
    const lost = new Set(ids);
    this.state.queues.extract((task) => lost.has(task.id));
    for (const id of ids) {
      const holding = this.state.roster.holdings.get(id);
      if (holding) this.state.disown(holding);
    }
    this.storeChanged();
  }

  expect(expected: Expectations): void {
    this.state.expected = expected;
  }

  stop(mode: StopMode): void {
    this.state.stop(mode);
  }

  /** What has passed beyond the `intervalMs` that was planned is taken for a standstill of the server. */
  tick(now: number, intervalMs: number = TICK_MS): void {
    const pausedMs = Math.max(0, now - (this.tickedAt ?? now) - intervalMs - TICK_MS);
    this.tickedAt = now;
    evict(this.state, now, pausedMs);
    makeWayForPriority(this.state, now);
    this.state.health.changed();
  }

  /** Sends clients what they have room for. */
  pass(now: number): void {
    const { owed, stopping, roster, actions } = this.state;
    if (!stopping) handOut(this.state, now);
    if (roster.loansChanged.size > 0) {
      for (const { hello, whole, holdings } of roster.loansChanged)
        actions.send(hello.id, { type: "lend", mark: holdings.size > 0 ? undefined : whole?.task.team?.mark });
      roster.loansChanged.clear();
    }
    // A busy client hears with its next tasks, which halves the packets of a large run.
    for (const member of owed)
      if (stopping || !member.active || member.holdings.size === 0) this.state.acknowledge(member);
    owed.clear();
  }

  beginSync(now: number, { gather = false } = {}): SyncRequest | undefined {
    return beginSync(this.state, now, gather);
  }

  endSync(outcome: SyncOutcome): void {
    endSync(this.state, outcome);
  }

  /** Why the run is over, once it is. Ask after `beginSync` has returned nothing. */
  ending(now: number): Ending | undefined {
    const { roster, queues, options, outbox, syncing, stopping, halted, unclaimed, expected } = this.state;
    if (syncing || !outbox.empty || roster.holdings.size > 0) return undefined;
    if (stopping) return { kind: halted ? "halted" : "stopped" };
    if (!unclaimed) return undefined;
    const deserted = roster.members.size === 0 && !expected.clients;
    const awaited =
      options.forever || expected.tasks || unclaimed.nextBeginAt !== undefined || unclaimed.awaitsOtherRun;
    if (awaited) return deserted ? { kind: "stranded" } : undefined;
    if (queues.ordered.length > 0) {
      return queues.ordered.some(({ lane }) => this.mayYetRun(lane, now)) ? undefined : { kind: "stranded" };
    }
    return unclaimed.failedGroup === undefined
      ? { kind: "complete" }
      : { kind: "failedGroup", group: unclaimed.failedGroup };
  }

  /** A stopping run has nothing to settle with a newcomer, and a stream of them would keep it from ending. */
  admits({ id, holding }: Hello): boolean {
    return !this.state.stopping || holding.length > 0 || this.state.roster.members.has(id);
  }

  heldTask(id: string): Task | undefined {
    return this.state.roster.holdings.get(id)?.task;
  }

  /** Whether this client was told to drop that task. */
  isStray(clientId: string, taskId: string): boolean {
    return this.state.roster.members.get(clientId)?.strays.has(taskId) ?? false;
  }

  heldIds(): string[] {
    return [...this.state.roster.holdings.keys()];
  }

  /** Whether launching another client like those seen so far could help such a task. */
  worthLaunching(needs: Needs): boolean {
    return !this.state.roster.anySeen || this.state.roster.everSuited(needs);
  }

  /** Whether tasks wait that the clients here are too few for. */
  lacksNodes(now: number): boolean {
    const { queues, roster } = this.state;
    return queues.ordered.some(
      ({ lane }) => (lane.nodes ?? 1) > 1 && roster.everSuited(lane) && !roster.canRun(lane, now),
    );
  }

  /** Whether the store has more tasks that the run could use, so that reading further input can wait. */
  get hasBacklog(): boolean {
    return this.state.queues.ordered.some((queue) => queue.more && this.worthLaunching(queue.lane));
  }

  /** It has no task and expects none at a known time. */
  get atRest(): boolean {
    const { roster, queues, unclaimed } = this.state;
    const empty = roster.holdings.size === 0 && queues.ordered.length === 0;
    return empty && unclaimed?.nextBeginAt === undefined && !unclaimed?.awaitsOtherRun;
  }

  get unclaimed(): Unclaimed | undefined {
    return this.state.unclaimed;
  }

  /** The clients that have been rested during the run. */
  get rested(): Rested[] {
    return [...this.state.health.rested.values()];
  }

  /** Too many tasks have failed for any more to start. */
  get halted(): boolean {
    return this.state.halted;
  }

  get load(): Load {
    const { roster, queues, outbox, syncing } = this.state;
    const claimed = roster.holdings.size + queues.claimedCount + outbox.taskCount + (syncing?.taskCount ?? 0);
    const load = { clients: 0, slots: 0, running: 0, claimed };
    for (const member of roster.members.values()) {
      load.running += member.holdings.size - member.surplus;
      if (member.lostAt !== undefined) continue;
      load.clients++;
      load.slots += member.hello.slots;
    }
    return load;
  }

  private mayYetRun(needs: Needs, now: number): boolean {
    const { roster, expected, options } = this.state;
    // One that is out of touch may come back. One that is leaving may be failing, which its launch has yet to tell.
    const stays = (member: { window: number }): boolean => member.window > 0;
    // Only an autoscaler follows a client that has too little time left with a fresh one.
    const expectsFresh = expected.clients && (options.autoscaled || !roster.members.values().some(stays));
    if (expected.largerClients || (expectsFresh && this.worthLaunching(needs))) return true;
    return suffice(roster.members.values().filter(stays), needs, now);
  }
}
