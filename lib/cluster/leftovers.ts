import { dirname } from "node:path";
import { createOutputSink } from "../output/sink.ts";
import { openTargets, type TargetsOptions } from "../output/targets.ts";
import { countJobs } from "../store/jobs/job-counts.ts";
import { keptOutputJobs } from "../store/jobs/job-files.ts";
import { existingJobs } from "../store/jobs/jobs.ts";
import { inList, list } from "../store/sql/dialect.ts";
import { liveRuns } from "../store/sql/runs.ts";
import type { LeasedJobs } from "../store/store.ts";
import { type Job, jobArgument } from "../task/job.ts";
import type { JobContexts } from "./job-contexts.ts";
import { awaitsItsTurn, KeptOutput, type Leftover, replay } from "./kept-output.ts";
import type { RunOptions } from "./options.ts";
import type { Relay, RelayOptions } from "./relay.ts";

interface LeftoverOptions extends Pick<RunOptions, "clientPlan" | "log" | "isDetached"> {
  runId: string;
  /** The jobs that earlier runs left to this one. */
  taken: Job[];
  contexts: JobContexts;
  relay: Relay | undefined;
  fail(error: unknown): void;
}

/** What a restart does with the output that earlier runs have kept for `--keep-order`. */
export class Leftovers {
  private readonly settings: RelayOptions["settings"] | undefined;
  private readonly libDir: string | undefined;
  private printing: Promise<void> | undefined;

  constructor(
    private readonly leased: LeasedJobs,
    private readonly options: LeftoverOptions,
  ) {
    const { clientPlan } = options;
    this.settings = clientPlan.kind === "joining" ? undefined : clientPlan.settings;
    this.libDir = clientPlan.kind === "joining" ? clientPlan.libDir : dirname(clientPlan.settings.taskFolder);
  }

  /** Gives the relay what it can put in order, and names what this run has nowhere to print. */
  async begin(): Promise<void> {
    const { relay, contexts, log } = this.options;
    const jobs = await this.jobs();
    const inOrder = jobs.filter((job) => relay?.keepsOrder && !contexts.hasOwnFiles(job));
    await relay?.resume(inOrder);
    for (const { job } of await this.find(jobs.filter((job) => !inOrder.includes(job) && !this.targetsOf(job))))
      log.warning(`Output from --keep-order stays kept (hs resume ${jobArgument(job)} prints it once this run ends)`);
  }

  /** For a run that stays up, whenever it has no task. */
  printMeanwhile(): void {
    this.printing ??= this.print({ isLast: false })
      .catch(this.options.fail)
      .finally(() => {
        this.printing = undefined;
      });
  }

  /** Prints the rest, or says why not. */
  async end(): Promise<void> {
    await this.printing;
    await this.print({ isLast: true });
  }

  private async print({ isLast }: { isLast: boolean }): Promise<void> {
    const { log } = this.options;
    for (const job of await this.jobs()) {
      const targets = this.targetsOf(job);
      if (!targets) continue;
      if (await hasTasksLeft(this.leased, job)) {
        if (isLast && (await this.find([job])).length > 0) log.warning(awaitsItsTurn(job));
        continue;
      }
      const [leftover] = await this.find([job]);
      const attempts = leftover?.take() ?? [];
      if (attempts.length === 0) continue;
      const sink = createOutputSink({ mode: "line", ordered: false, targets: openTargets(targets) });
      const place = targets.stdoutPath === undefined ? "" : `, in ${targets.stdoutPath}`;
      log.warning(`Output that job ${job.number} kept for --keep-order comes last${place}`);
      if (await replay(job, attempts, sink)) leftover?.remove();
      await sink.close();
    }
  }

  /** Where the job's tasks write. Nothing, if that is nowhere that this run could add to. */
  private targetsOf(job: Job): TargetsOptions | undefined {
    const { settings } = this;
    const { contexts, isDetached, fail } = this.options;
    const { output = settings?.stdoutPath, errors = settings?.stderrPath } = contexts.ownOutput(job);
    if (!settings || (isDetached && output === undefined)) return undefined;
    return { stdoutPath: output, stderrPath: errors, append: true, fail };
  }

  private async find(jobs: Job[]): Promise<Leftover[]> {
    return this.libDir ? new KeptOutput(this.libDir, this.options.runId, this.leased).leftovers(jobs) : [];
  }

  /** Those with kept output that the run has taken or worked on. A run of all work adds those that it answers for. */
  private async jobs(): Promise<Job[]> {
    const { database, own, known, worked } = this.leased;
    const { taken, contexts } = this.options;
    const ids = this.libDir ? keptOutputJobs(this.libDir) : [];
    if (own || ids.length === 0) return taken.filter(({ id }) => ids.includes(id));
    const free = (await liveRuns(database)).map(({ id }) => ` AND (run_id IS NULL OR run_id <> '${id}')`).join("");
    const jobs = await existingJobs(database, `id ${inList(database)} AND NOT replaced${free}`, [list(database, ids)]);
    return jobs
      .filter((job) => taken.some(({ id }) => id === job.id) || worked.has(job.number) || contexts.answersFor(job))
      .map((job) => known.getOrInsert(job.number, job))
      .reverse();
  }
}

async function hasTasksLeft({ database }: LeasedJobs, job: Job): Promise<boolean> {
  return (await countJobs(database, [job])).some(({ counts }) => counts.waiting + counts.running > 0);
}
