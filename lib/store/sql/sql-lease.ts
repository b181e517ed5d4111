import type { TaskSpec } from "../../task/spec.ts";
import type { Task } from "../../task/task.ts";
import type { Database, Transaction } from "../database.ts";
import { CLAIMED, SHARED_SOURCE, UNSCHEDULE } from "../schema/conditions.ts";
import {
  type Backlog,
  type Change,
  LEASE_MS,
  type RunLease,
  type Store,
  type SyncOutcome,
  type SyncRequest,
} from "../store.ts";
import { countBacklog } from "./backlog.ts";
import { adoptTasks } from "./claim.ts";
import { inList, list, taskBy } from "./dialect.ts";
import { giveUpOnNames } from "./link-dependencies.ts";
import { carryOutRecovery, forgetRuns, planRecovery } from "./recover.ts";
import { retryFailed } from "./retries.ts";
import { excuseLateLeases, saveRun } from "./runs.ts";
import * as queries from "./scope-queries.ts";
import { type RunScope, sealSource, sourcesInScope, tasksIn } from "./sources.ts";
import { submitTasks } from "./submit.ts";
import { applySync } from "./sync.ts";
import { type Destination, newIds, TaskWriter } from "./task-writer.ts";

/** How often a busy run's transactions also renew its lease, which keeps `run.finished` fresh for `hs status`. */
const PUBLISH_MS = 250;

export class SqlLease implements RunLease {
  private readonly writer: TaskWriter;
  private readonly destination: Destination;
  private readonly watches: (() => void)[] = [];
  private renewedAt = Date.now();

  constructor(
    private readonly database: Database,
    private readonly scope: RunScope,
    tracksLines: boolean,
  ) {
    const { run, ownSources } = scope;
    this.writer = new TaskWriter(database, run);
    this.destination = { sources: ownSources ?? [SHARED_SOURCE], submitId: run.id, shared: !ownSources, tracksLines };
  }

  async insert(specs: TaskSpec[]): Promise<number[]> {
    if (specs.length === 0) return [];
    const ids = newIds(specs);
    return this.writer.transaction((tx) => this.writer.write(tx, this.destination, specs, ids), { brief: true });
  }

  submit: Store["submit"] = (batches, options) => {
    const source = this.scope.ownSources?.at(-1);
    const via = source === undefined ? undefined : { runId: this.scope.run.id, source };
    return submitTasks(this.database, batches, { ...options, via });
  };

  async seal(): Promise<void> {
    await this.write(async (tx) => {
      await giveUpOnNames(tx, this.destination);
      await sealSource(tx, this.destination.sources.at(-1) as number);
    });
    this.scope.sealed = true;
  }

  submittedLines(): AsyncIterable<string[]> {
    return queries.submittedLines(this.database, this.scope.ownSources ?? []);
  }

  async sync(request: SyncRequest): Promise<SyncOutcome> {
    const outcome = await this.write((tx) => applySync(tx, this.scope, request));
    this.scope.run.finished += request.finished.length - outcome.rejected.length;
    return outcome;
  }

  adopt(ids: string[]): Promise<Task[]> {
    return this.write((tx) => adoptTasks(tx, this.scope, ids));
  }

  async recover({ spareRejoinable }: { spareRejoinable: boolean }): Promise<{ reverted: number; spared: number }> {
    const { revert, forget, spared } = await planRecovery(this.database, this.scope, spareRejoinable);
    if (revert.length + forget.length === 0) return { reverted: 0, spared };
    const outcome = await this.write(async (tx) => {
      const plan = await planRecovery(tx, this.scope, spareRejoinable);
      return { reverted: await carryOutRecovery(tx, plan), spared: plan.spared };
    });
    if (outcome.reverted > 0) await this.database.announce("edited");
    return outcome;
  }

  retryFailed(attempts: number): Promise<number> {
    return this.write(async (tx) => retryFailed(tx, await sourcesInScope(tx, this.scope, ["unsuccessful"]), attempts));
  }

  templates(attempts: number): Promise<(string | null)[]> {
    return queries.distinctTemplates(this.database, this.scope, attempts);
  }

  lastTemplate(): Promise<string | undefined> {
    return queries.lastTemplate(this.database, this.scope.ownSources ?? []);
  }

  replaceTemplate(template: string): Promise<void> {
    return this.write((tx) => queries.replaceTemplate(tx, this.scope, template));
  }

  lostClaims(ids: string[]): Promise<string[]> {
    return queries.lostClaims(this.database, this.scope.run.id, ids);
  }

  unfinishedOrigins(): AsyncIterable<number[]> {
    return queries.unfinishedOrigins(this.database, this.scope);
  }

  async backlog(): Promise<Backlog> {
    const { database, scope } = this;
    return countBacklog(database, await sourcesInScope(database, scope, ["waiting"]), scope.sealed);
  }

  countCancelled(): Promise<number> {
    return queries.countCancelled(this.database, this.scope);
  }

  waitingElsewhere(limit: number): Promise<number> {
    return queries.waitingElsewhere(this.database, this.scope, limit);
  }

  renew(): Promise<void> {
    return this.write(async () => {}, 0);
  }

  watch(listener: (change: Change) => void): void {
    this.watches.push(this.database.watch(listener));
  }

  async end(options?: { keepClaims: boolean }): Promise<void> {
    for (const stop of this.watches.splice(0)) stop();
    const { run, ownSources = [] } = this.scope;
    const leavesWork = await this.write(async (tx) => {
      let reverted = 0;
      if (options?.keepClaims) await tx.run("UPDATE run SET expires_ms = 0 WHERE id = ?", [run.id]);
      else {
        const sql = `UPDATE ${taskBy(tx, "task_claimed")} SET ${UNSCHEDULE} WHERE ${CLAIMED} AND server_id = ?`;
        reverted = await tx.run(sql, [run.id]);
        await forgetRuns(tx, [run.id]);
      }
      const sources = list(tx, ownSources);
      await tx.run(`UPDATE source SET run_id = NULL WHERE id ${inList(tx)} AND run_id = ?`, [sources, run.id]);
      const waiting = await tx.all(`SELECT 1 FROM ${tasksIn(tx, "waiting")} AND source ${inList(tx)} LIMIT 1`, [
        sources,
      ]);
      return reverted + waiting.length > 0;
    }, LEASE_MS);
    if (leavesWork) await this.database.announce("added");
  }

  /** A transaction that first renews the lease, if it is older than `maxAgeMs`. */
  private async write<T>(body: (tx: Transaction) => Promise<T>, maxAgeMs = PUBLISH_MS): Promise<T> {
    let { renewedAt } = this;
    const result = await this.database.transaction(
      async (tx) => {
        const now = Date.now();
        if (Math.abs(now - this.renewedAt) >= maxAgeMs) {
          await excuseLateLeases(tx, this.renewedAt);
          await saveRun(tx, this.scope.run);
          renewedAt = now;
        }
        return body(tx);
      },
      { brief: true },
    );
    this.renewedAt = renewedAt;
    return result;
  }
}
