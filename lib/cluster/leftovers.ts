// What a restart does with the output that earlier runs have kept for `--keep-order`.
import { dirname } from "node:path";
import type { HsError } from "../errors.ts";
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
import type { Relay } from "./relay.ts";

interface LeftoverOptions extends Pick<RunOptions, "clientPlan" | "log" | "isDetached"> {
  runId: string;
  /** The jobs that earlier runs left to this one. */
  taken: Job[];
  contexts: JobContexts;
  relay: Relay | undefined;
  fail(error: HsError): void;
}

/** What can be put in order goes to the relay. The function that this gives prints the rest, at the run's end. */
export async function takeUpLeftovers(leased: LeasedJobs, options: LeftoverOptions): Promise<() => Promise<void>> {
  const { clientPlan, log, isDetached, runId, contexts, relay } = options;
  const settings = clientPlan.kind === "joining" ? undefined : clientPlan.settings;
  const libDir = clientPlan.kind === "joining" ? clientPlan.libDir : dirname(clientPlan.settings.taskFolder);
  const due: { leftover: Leftover; targets: TargetsOptions }[] = [];
  if (libDir) {
    const jobs = await jobsToPrint(leased, libDir, options);
    const inOrder = jobs.filter((job) => relay?.keepsOrder && !contexts.hasOwnFiles(job));
    await relay?.resume(inOrder);
    const others = jobs.filter((job) => !inOrder.includes(job));
    for (const leftover of await new KeptOutput(libDir, runId, leased).leftovers(others)) {
      const { job } = leftover;
      const { output: stdoutPath = settings?.stdoutPath, errors: stderrPath = settings?.stderrPath } =
        contexts.ownOutput(job);
      if (settings && !(isDetached && stdoutPath === undefined))
        due.push({ leftover, targets: { stdoutPath, stderrPath, append: true, fail: options.fail } });
      else
        log.warning(`Output from --keep-order stays kept (hs resume ${jobArgument(job)} prints it once this run ends)`);
    }
  }
  return async () => {
    for (const { leftover, targets } of due) {
      const { job } = leftover;
      // With the database gone, it stays kept too.
      if (await hasTasksLeft(leased, job).catch(() => true)) {
        log.warning(awaitsItsTurn(job));
        continue;
      }
      const attempts = leftover.take();
      if (attempts.length === 0) continue;
      const sink = createOutputSink({ mode: "line", ordered: false, targets: openTargets(targets) });
      log.warning(`Output that job ${job.number} kept for --keep-order comes last`);
      if (await replay(job, attempts, sink)) leftover.remove();
      await sink.close();
    }
  };
}

/** `taken`, and for a run of all work the jobs that it answers for and that may have nothing left but kept output. */
async function jobsToPrint(leased: LeasedJobs, libDir: string, { taken, contexts }: LeftoverOptions): Promise<Job[]> {
  const { database, own, known } = leased;
  const ids = own ? [] : keptOutputJobs(libDir).filter((id) => !taken.some((job) => job.id === id));
  if (ids.length === 0) return taken;
  const free = (await liveRuns(database)).map(({ id }) => ` AND (run_id IS NULL OR run_id <> '${id}')`).join("");
  const others = await existingJobs(database, `id ${inList(database)} AND NOT replaced${free}`, [list(database, ids)]);
  const added = others.filter((job) => contexts.answersFor(job)).map((job) => known.getOrInsert(job.number, job));
  return [...taken, ...added].sort((a, b) => a.id - b.id);
}

async function hasTasksLeft({ database }: LeasedJobs, job: Job): Promise<boolean> {
  return (await countJobs(database, [job])).some(({ counts }) => counts.waiting + counts.running > 0);
}
