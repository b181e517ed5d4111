import { existsSync } from "node:fs";
import { ArgumentError } from "../errors.ts";
import type { Logger } from "../logger.ts";
import type { Database } from "../store/database.ts";
import { jobToRetry } from "../store/jobs/dependents.ts";
import { countJobs } from "../store/jobs/job-counts.ts";
import * as lines from "../store/jobs/job-lines.ts";
import { existingJobs, releaseJob, saveJob, takeHold } from "../store/jobs/jobs.ts";
import { endRetryDelays, growRetries, lastSeq } from "../store/jobs/restart-retries.ts";
import { hasRetryable, retryFailed } from "../store/sql/retries.ts";
import { type Instance, LEASE_RENEW_MS, type LeasedJobs, type RunLease } from "../store/store.ts";
import { describeJob, fileOf, type Job, type JobSettings, jobArgument, POOL_NUMBER } from "../task/job.ts";
import type { TaskSpec } from "../task/spec.ts";
import { countOf, formatCount } from "../units/count.ts";
import { excerpt } from "../units/excerpt.ts";
import { isHomeless, type JobContexts, movedFlags } from "./job-contexts.ts";
import { changedLimits, changeTask, FOR_NEW_TASKS, mergeRunFlags, reviseJob } from "./job-settings.ts";
import { applyInput, type Changes, openAgain } from "./reread-input.ts";
import { takesAll, type Work } from "./work.ts";

const MOST_JOBS_NAMED = 10;

export interface RestartOptions {
  work: Work;
  instance: Instance;
  contexts: JobContexts;
  /** The run's clients could be those of a dead one, bringing its tasks back. */
  rejoinable: boolean;
  log: Logger;
  signal: AbortSignal;
}

/** Readies the jobs that earlier runs left to this one, or `only` one, and says what it will do. Returns those jobs. */
export async function prepareRestart(lease: RunLease, options: RestartOptions, only?: Job): Promise<Job[]> {
  // A large file takes a while to compare.
  const renewal = setInterval(() => lease.renew().catch(() => {}), LEASE_RENEW_MS);
  try {
    await lease.recover({ spareRejoinable: options.rejoinable });
    return await new Restart(lease.jobs as LeasedJobs, options).prepare(only);
  } finally {
    clearInterval(renewal);
  }
}

class Restart {
  private readonly db: Database;
  private readonly given: JobSettings;

  constructor(
    private readonly jobs: LeasedJobs,
    private readonly options: RestartOptions,
  ) {
    this.db = jobs.database;
    this.given = options.work.job?.settings ?? {};
  }

  async prepare(only?: Job): Promise<Job[]> {
    const { db, jobs, options } = this;
    const { log, instance, contexts } = options;
    const one = only ?? jobs.own;
    const chosen = one ? [one] : await this.choose();
    contexts.skipsHomeless = true;
    const prepared: Job[] = [];
    for (const earlier of chosen) {
      // Two restarts at once must not both add the same lines.
      const holds = !jobs.own && fileOf(earlier) !== undefined && !earlier.submitted;
      if (holds && (await db.transaction((tx) => takeHold(tx, earlier.id, instance.id), { brief: true }))) continue;
      try {
        const { job, changes } = await this.prepareJob(earlier);
        jobs.known.set(job.number, job);
        if (prepared.push(job) <= MOST_JOBS_NAMED && (jobs.own || job.number !== POOL_NUMBER || changes.retried > 0)) {
          log.warning(await this.describe(job, changes));
        }
      } finally {
        if (holds) await releaseJob(db, earlier.id, instance.id);
      }
    }
    if (prepared.length > MOST_JOBS_NAMED)
      log.warning(`and ${countOf(prepared.length - MOST_JOBS_NAMED, "more job")} (hs jobs lists them)`);
    return prepared;
  }

  /** The jobs with unfinished work, and those whose failures the run's retries take up. */
  private async choose(): Promise<Job[]> {
    const { db, given } = this;
    const { contexts, log } = this.options;
    const unread = (await existingJobs(db, "NOT sealed AND NOT replaced AND NOT pooled")).filter(
      ({ settings }) => settings.file && existsSync(settings.file),
    );
    const candidates = new Map([...unread, ...(await this.jobs.inScope())].map((job) => [job.id, job]));
    const counted = await countJobs(
      db,
      [...candidates.values()].sort((a, b) => a.id - b.id),
    );
    const unfinished = counted.filter(
      (job) =>
        job.counts.waiting + job.counts.running > 0 ||
        (job.state === "stopped" && unread.some(({ id }) => id === job.id)),
    );
    const homeless = unfinished.filter(isHomeless);
    for (const job of homeless) {
      const outcome =
        unfinished.length === 1
          ? "so it runs here"
          : `so it is left alone (hs resume ${jobArgument(job)} runs it here)`;
      if (unfinished.length === 1) contexts.moved.add(job.id);
      log.warning(`The folder of ${describeJob(job)}, ${job.settings.cwd}, is gone, ${outcome}`);
    }
    const chosen: Job[] = [];
    const templates = new Set<string>();
    for (const job of counted) {
      if (isHomeless(job) && !contexts.moved.has(job.id)) continue;
      const reached = contexts.reaches(job);
      const retrying = reached && job.counts.failed > 0 && (await hasRetryable(db, job.id, contexts.attemptsOf(job)));
      if (!retrying && !unfinished.includes(job)) continue;
      chosen.push(job);
      if (!reached || given.defaults?.template === undefined) continue;
      for (const template of await lines.templatesInUse(db, job.id, { retrying })) templates.add(template);
    }
    if (templates.size > 1) {
      throw new ArgumentError(
        `-t is refused, since the waiting tasks carry different templates: ${[...templates].map((text) => `'${text}'`).join(", ")}. ` +
          "Leave -t out to run each with its own, or name the job (hs resume JOB -t …)",
      );
    }
    return chosen;
  }

  private async prepareJob(earlier: Job): Promise<{ job: Job; changes: Changes }> {
    const { db, options } = this;
    const { work, contexts } = options;
    const changes: Changes = { added: 0, removed: 0, retried: 0, notes: [] };
    const job = this.revise(earlier, changes.notes);
    if (takesAll(work)) job.settings = { ...job.settings, takenFrom: work.job?.folder };
    const source = await openAgain(db, job, { work, notes: changes.notes });
    await this.refuseBareLines(job);
    // A pool takes a run's flags for that run only.
    await saveJob(db, job.number === POOL_NUMBER ? { ...job, settings: {} } : job);
    if (source) await applyInput(db, job, { ...options, source, changes });
    if (!job.complete && job.number !== POOL_NUMBER && !options.signal.aborted) {
      changes.notes.push("its input was cut short, so tasks may be missing");
    }
    const afterSeq = await lastSeq(db);
    const given = changedLimits(earlier, job);
    const isRetry = work.kind === "resume" && work.retry;
    if (contexts.reaches(job)) {
      const attempts = isRetry ? undefined : contexts.attemptsOf(job);
      if (attempts !== 1) changes.retried = await db.transaction((tx) => retryFailed(tx, job.id, attempts));
    }
    if (isRetry || given.hasNewDelay) await endRetryDelays(db, job.id);
    await this.rewrite(job);
    if (changes.retried > 0) await growRetries(db, job.id, { afterSeq, given });
    return { job, changes };
  }

  private revise(earlier: Job, notes: string[]): Job {
    const { work, contexts } = this.options;
    const { given } = this;
    if (takesAll(work) && earlier.settings.flags?.halt !== undefined && given.flags?.halt === undefined)
      notes.push(`its --halt holds only under hs resume ${jobArgument(earlier)}`);
    if (takesAll(work) && (given.flags?.keepOrder ? contexts.hasOwnFiles(earlier) : earlier.settings.flags?.keepOrder))
      notes.push(`its output is in order only under hs resume ${jobArgument(earlier)} --keep-order`);
    if (!contexts.reaches(earlier)) {
      const { cwd } = earlier.settings;
      notes.push(`it runs ${cwd === undefined ? "" : `in ${cwd}, `}as it was begun, whatever the flags of this run`);
      if (contexts.setsAside(earlier)) notes.push(`its output is captured (hs logs ${jobArgument(earlier)})`);
      return { ...earlier };
    }
    const job = reviseJob(earlier, takesAll(work) ? { defaults: given.defaults, attempts: given.attempts } : given);
    if (job.revision > earlier.revision && job.number !== POOL_NUMBER)
      notes.push("the changed flags hold for the tasks that have not run");
    for (const [key, flag] of Object.entries(FOR_NEW_TASKS) as [keyof typeof FOR_NEW_TASKS, string][]) {
      const value = given.defaults?.[key];
      if (value !== undefined && !Bun.deepEquals(value, earlier.settings.defaults?.[key]))
        notes.push(`${flag} holds for new lines only (see hs update)`);
    }
    if (takesAll(work)) return job;
    if (isHomeless(job) && given.cwd !== undefined) {
      notes.push(`its folder, ${job.settings.cwd}, is gone, so it runs here`);
      this.move(job);
    } else if (job.settings.cwd !== undefined && job.folder !== work.job?.folder)
      notes.push(`it runs in ${job.settings.cwd}`);
    return { ...job, name: job.name ?? work.job?.name, replaced: false };
  }

  /** For good, if its file is named or has moved here with it. Otherwise its folder may only be away for a while. */
  private move(job: Job): void {
    const { work, contexts } = this.options;
    const { cwd, realCwd, file: named } = this.given;
    const { folder: from, settings } = job;
    const to = work.job?.folder;
    const file = from && to && settings.file?.startsWith(`${from}/`) ? to + settings.file.slice(from.length) : "";
    const hasMoved = existsSync(file);
    if (hasMoved) job.identity = job.identity?.replace(settings.file as string, () => file);
    if (hasMoved) settings.file = file;
    const flags = mergeRunFlags(movedFlags(job, cwd), this.given.flags);
    if (hasMoved || named !== undefined)
      Object.assign(job, { folder: to, settings: { ...settings, cwd, realCwd, flags } });
    else contexts.moved.add(job.id);
  }

  /** Lines that a server handed to `hs client -t` are data, and this run's clients would take them for commands. */
  private async refuseBareLines(job: Job): Promise<void> {
    const { cwd, defaults, format } = job.settings;
    if (this.options.rejoinable || job.submitted || cwd !== undefined || defaults?.template || format?.verbatim) return;
    const command = await lines.commandOfOtherTemplate(this.db, job.id);
    if (command === undefined) return;
    throw new ArgumentError(
      `The lines of ${describeJob(job)} ran under a template that their client gave, as in ${excerpt(command)}. ` +
        `Give it again: hs resume ${jobArgument(job)} -t …`,
    );
  }

  /** Gives the tasks that have not run what restarts have changed since they were stored. */
  private async rewrite(job: Job): Promise<void> {
    const { changes, cwd } = job.settings;
    if (!changes) return;
    const fromLine = !takesAll(this.options.work);
    for await (const tasks of lines.tasksToRun(this.db, job.id, job.revision)) {
      const rewritten: { seq: number; spec: TaskSpec }[] = [];
      // What a task has submitted is a command already.
      for (const task of tasks.filter(({ isChild }) => !isChild || cwd === undefined)) {
        rewritten.push({ seq: task.seq, spec: await changeTask(task, changes, { job, fromLine }) });
      }
      await this.db.transaction((tx) => lines.rewriteTasks(tx, rewritten, job.revision));
    }
  }

  private async describe(job: Job, { added, removed, retried, notes }: Changes): Promise<string> {
    const [{ counts } = { counts: undefined }] = await countJobs(this.db, [job]);
    const { succeeded = 0, failed = 0, cancelled = 0, waiting = 0, running = 0 } = counts ?? {};
    const mending = failed > 0 ? await jobToRetry(this.db, job) : undefined;
    const parts: [number, string][] = [
      [failed, `failed (${mending ? `hs retry ${jobArgument(mending)}` : "by a dependency that no retry can mend"})`],
      [cancelled, "cancelled"],
      [retried, "retried"],
      [running, "running elsewhere"],
      [waiting - added - retried, "waiting"],
      [added, "new"],
      [removed, "removed"],
    ];
    const figures = parts.filter(([count]) => count > 0).map(([count, words]) => `${formatCount(count)} ${words}`);
    return `${describeJob(job)}: ${[[`${formatCount(succeeded)} done`, ...figures].join(", "), ...notes].join("; ")}`;
  }
}
