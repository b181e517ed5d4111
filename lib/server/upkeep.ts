import { LEASE_RENEW_MS, type RunLease } from "../store/store.ts";
import type { ServerOptions } from "./options.ts";
import type { Scheduler } from "./scheduler/scheduler.ts";

/** How long a dead run's tasks are left alone, so that its clients can bring them back. They try every second. */
const ORPHAN_GRACE_MS = 10_000;
/** Other runs do not announce their results, so tasks that wait on them are looked at this often. */
const OTHER_RUN_POLL_MS = 1000;

/** What a run does by the clock: renew its lease, take over from dead runs, and look for unannounced changes. */
export class Upkeep {
  private renewedAt = performance.now();
  private polledAt = -Infinity;
  private sparedSince: number | undefined;

  constructor(
    private readonly options: ServerOptions,
    private readonly scheduler: Scheduler,
  ) {}

  /** A dead run's tasks are still to come to this one. */
  get awaitsOrphans(): boolean {
    return this.sparedSince !== undefined;
  }

  isDue(now: number): boolean {
    return now - this.renewedAt >= LEASE_RENEW_MS || this.isPollDue(now);
  }

  async run(lease: RunLease): Promise<void> {
    const now = performance.now();
    if (now - this.renewedAt >= LEASE_RENEW_MS) {
      this.renewedAt = now;
      await lease.renew();
      // Plain SQL announces nothing, nor does a run that took this one for dead.
      await this.checkClaims(lease);
    }
    if (this.isPollDue(now)) {
      this.polledAt = now;
      await this.recover(lease, now);
      this.scheduler.storeChanged();
    }
  }

  async checkClaims(lease: RunLease): Promise<void> {
    const ids = this.scheduler.heldIds();
    if (ids.length > 0) this.scheduler.claimsLost(await lease.lostClaims(ids));
  }

  private isPollDue(now: number): boolean {
    const { survey } = this.scheduler;
    if (this.awaitsOrphans || (survey?.nextBeginAt ?? Infinity) <= Date.now()) return true;
    return now - this.polledAt >= Math.min(this.options.pollMs, survey?.awaitsOtherRun ? OTHER_RUN_POLL_MS : Infinity);
  }

  private async recover(lease: RunLease, now: number): Promise<void> {
    const { recovery, log } = this.options;
    if (!recovery) return;
    const spareRejoinable = recovery.awaitClients && now - (this.sparedSince ?? now) < ORPHAN_GRACE_MS;
    const { reverted, spared } = await lease.recover({ spareRejoinable });
    if (reverted > 0) log.info(`Took over ${reverted} unfinished tasks of a run that has gone`);
    this.sparedSince = spared > 0 ? (this.sparedSince ?? now) : undefined;
  }
}
