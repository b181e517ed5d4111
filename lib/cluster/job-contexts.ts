import { existsSync, realpathSync } from "node:fs";
import { resolvePath } from "../system/resolve-path.ts";
import type { Job, JobSettings, RunFlags } from "../task/job.ts";
import type { TaskSetup } from "../task/spec.ts";
import type { Task } from "../task/task.ts";
import { changeTask } from "./job-settings.ts";
import type { RunOptions } from "./options.ts";
import { takesAll } from "./work.ts";

/** What all of one job's tasks get from it in this run. */
interface JobContext {
  setup: TaskSetup | undefined;
  attempts: number | undefined;
  isGuest: boolean;
  /** The run's own flags, where they hold for tasks that are stored without them. */
  changes: JobSettings["defaults"];
}

/** Gives each task that a run claims the folder, retries and output files of its job. */
export class JobContexts {
  /** The ids of jobs whose folder is gone, and that run in this one. */
  readonly moved = new Set<number>();
  /** False while the run is still choosing its jobs. */
  skipsHomeless = false;
  private readonly contexts = new WeakMap<Job, JobContext>();

  constructor(
    private readonly options: Pick<RunOptions, "work" | "attempts"> & Partial<Pick<RunOptions, "clientPlan">>,
  ) {}

  readonly admits = (job: Job): boolean => !this.skipsHomeless || this.moved.has(job.id) || !isHomeless(job);

  /** Whether the flags of a run that takes all work are meant for this job. */
  reaches(job: Job): boolean {
    const { work } = this.options;
    if (!takesAll(work)) return true;
    return !this.isElsewhere(job) && !(work.job?.settings.defaults?.template !== undefined && hasCommands(job));
  }

  /** Whether the job's output is captured, since what this run prints is that of another project's template or file. */
  setsAside(job: Job): boolean {
    const { work } = this.options;
    const { defaults, flags } = work.job?.settings ?? {};
    const own = job.settings.flags ?? {};
    if (!takesAll(work) || !this.isElsewhere(job)) return false;
    if (own.capture || own.output || own.errors || own.keepOrder) return false;
    return defaults?.template !== undefined || flags?.output !== undefined;
  }

  private isElsewhere(job: Job): boolean {
    return job.settings.cwd !== undefined && job.folder !== this.options.work.job?.folder && !this.moved.has(job.id);
  }

  /** Whether a restart that finds nothing to do may be the repetition of one that ran this job. */
  answersFor(job: Job): boolean {
    return this.reaches(job) || job.settings.takenFrom === this.options.work.job?.folder;
  }

  /** The flags that the job remembers, with its files where this run finds them. */
  flagsOf(job: Job): RunFlags {
    return movedFlags(job, this.moved.has(job.id) ? this.options.work.job?.settings.cwd : undefined);
  }

  /** Where the job's output goes, as far as that is not where this run sends its own. */
  ownOutput(job: Job): Pick<RunFlags, "capture" | "output" | "errors"> {
    const { work, clientPlan } = this.options;
    const given = work.job?.settings.flags;
    const isRedirected = this.reaches(job) && (given?.capture || given?.output || given?.errors);
    // The run of one job has its output flags, unless other people start its clients.
    if (isRedirected || !(takesAll(work) || clientPlan?.kind === "joining")) return {};
    const { capture, output, errors } = this.flagsOf(job);
    return { capture: capture || this.setsAside(job), output, errors };
  }

  /** Its tasks write to those themselves, so this run cannot put their output in order. */
  hasOwnFiles(job: Job): boolean {
    const { output, errors } = this.ownOutput(job);
    return output !== undefined || errors !== undefined;
  }

  /** Attempts in all for a task of this job. */
  attemptsOf(job: Job): number {
    const { work, attempts } = this.options;
    if (!this.reaches(job)) return job.settings.attempts ?? 1;
    return work.job?.settings.attempts ?? job.settings.attempts ?? attempts;
  }

  async complete(tasks: Task[], jobs: ReadonlyMap<number, Job>): Promise<void> {
    for (const task of tasks) {
      const job = jobs.get(task.job as number) as Job;
      const { setup, attempts, isGuest, changes } = this.contexts.getOrInsertComputed(job, () => this.contextOf(job));
      if (changes?.template !== undefined) task.template ??= changes.template;
      if (changes?.setup)
        task.setup = (await changeTask(task, { setup: changes.setup }, { job, fromLine: false })).setup;
      if (attempts !== undefined) task.attempts = attempts;
      if (isGuest) task.isGuest = true;
      if (!setup) continue;
      const own = task.setup;
      task.setup = own ? { ...setup, ...own } : setup;
      if (own?.cwd !== undefined && setup.cwd !== undefined) task.setup.cwd = resolvePath(setup.cwd, own.cwd);
    }
  }

  private contextOf(job: Job): JobContext {
    const { work, clientPlan } = this.options;
    const given = work.job?.settings ?? {};
    const reached = this.reaches(job);
    const cwd = this.moved.has(job.id) ? given.cwd : workingFolder(job);
    // Its own client is there already. One that ssh starts goes there if its host has that folder.
    const isThere =
      clientPlan?.kind === "local"
        ? !clientPlan.listen
        : clientPlan?.kind === "launched" && clientPlan.plan.placement.kind === "ssh";
    const setup: TaskSetup = cwd === undefined || (isThere && cwd === given.cwd) ? {} : { cwd };
    const { capture, output, errors } = this.ownOutput(job);
    if (capture) setup.capture = true;
    if (output) setup.stdout = { path: output, append: true };
    if (errors) setup.stderr = { path: errors, append: true };
    const attempts = this.attemptsOf(job);
    const { template, setup: givenSetup } = given.defaults ?? {};
    const changes = { template: template === job.settings.expandedBy ? undefined : template, setup: givenSetup };
    const isTimed = reached && (job.settings.cwd === undefined || given.defaults?.timeoutMs !== undefined);
    return {
      setup: Object.keys(setup).length > 0 ? setup : undefined,
      attempts: attempts === this.options.attempts ? undefined : attempts,
      isGuest: takesAll(work) && !(clientPlan?.kind === "joining" ? reached && !hasCommands(job) : isTimed),
      changes: takesAll(work) && reached && job.settings.cwd === undefined ? changes : undefined,
    };
  }
}

/** A front end made its tasks, so they are whole commands and no values for a template. */
function hasCommands({ identity, settings: { cwd, file, format, defaults, lacksKeys } }: Job): boolean {
  if (lacksKeys) return identity !== undefined && !identity.startsWith("/");
  if (cwd === undefined || file !== undefined || defaults?.template !== undefined) return false;
  return identity !== undefined || format?.verbatim === true;
}

/** By the name that its user knows, unless a link on that path has come to lead elsewhere. */
function workingFolder({ settings: { cwd, realCwd } }: Job): string | undefined {
  if (cwd === undefined || realCwd === undefined || !existsSync(realCwd)) return cwd;
  return existsSync(cwd) && realpathSync(cwd) === realCwd ? cwd : realCwd;
}

/** The job's flags if it runs in the folder `to`: the files that were inside its own folder go along. */
export function movedFlags({ folder, settings }: Job, to: string | undefined): RunFlags {
  const flags = { ...settings.flags };
  if (to === undefined) return flags;
  for (const key of ["output", "errors", "failures"] as const) {
    const path = flags[key];
    const from = [settings.cwd, folder].find((one) => one !== undefined && path?.startsWith(`${one}/`));
    if (path && from) flags[key] = to + path.slice(from.length);
  }
  return flags;
}

export function isHomeless(job: Job): boolean {
  const folder = workingFolder(job);
  return folder !== undefined && !existsSync(folder);
}
