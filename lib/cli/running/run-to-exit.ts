// running/ is what the commands that run tasks share, from choosing the work to the exit code.

import { waitingIn } from "../../cluster/run-counter.ts";
import { EXIT } from "../../errors.ts";
import { writeFully } from "../../system/write-fully.ts";
import { jobArgument, type RunFlags } from "../../task/job.ts";
import type { runFlags } from "../flags/run.ts";
import type { Context } from "../framework/command.ts";
import { print } from "../framework/print.ts";
import { detachedLog } from "./detach.ts";
import type { Measured } from "./sample-report.ts";
import { failedGroupLine, summaryLines } from "./summary.ts";
import { type Supervision, supervise } from "./supervise.ts";

/** How long `--detach` waits to see whether a launch fails. Clients may well stand in a queue for longer. */
const LAUNCH_WAIT_MS = 5000;

/** Runs under the flags that `cluster`, `server` and `map` share, says how it went and gives the exit code. */
export async function runToExit(
  context: Context<typeof runFlags>,
  { strict, ...supervision }: Supervision & { strict: boolean },
): Promise<number> {
  const { flags, log } = context;
  const recorded = supervision.database !== "none";
  const { retryDelayMs, retryGrow } = supervision.work.job?.settings.defaults?.setup ?? {};
  const attempts = flags.maxRetries === undefined ? context.config.get("server.attempts") : flags.maxRetries + 1;
  if ((retryDelayMs || retryGrow) && attempts === 1 && supervision.work.kind === "input")
    log.warning(`${retryDelayMs ? "--retry-delay" : "--retry-grow"} does nothing without retries (add -r NUM)`);
  let job: string | undefined;
  let isAwaited = detachedLog() !== undefined;
  const sayStarted = (): void => {
    if (isAwaited && job !== undefined) {
      if (supervision.sample) log.warning(`The estimate will be at the end of ${detachedLog()}`);
      print(`${job}\n`);
    }
    isAwaited = false;
  };
  const sample: Measured[] = [];
  const { now, counts = "fail" } = (flags as RunFlags).haltRule ?? {};
  const summary = await supervise(context, {
    onFinished: supervision.sample ? (task, result) => sample.push({ task, result }) : undefined,
    retries: flags.maxRetries,
    halt: flags.halt === undefined ? undefined : { failures: flags.halt, mode: now ? "interrupt" : "drain", counts },
    failures: flags.failures === undefined ? undefined : { path: flags.failures },
    progress: flags.progress,
    isDetached: detachedLog() !== undefined,
    onFailedGroup: (group) => log.warning(failedGroupLine(group, job)),
    onJob(own, launched) {
      job = jobArgument(own);
      if (!isAwaited) return;
      setTimeout(sayStarted, LAUNCH_WAIT_MS).unref();
      void launched.then(sayStarted);
    },
    ...supervision,
  });
  sayStarted();
  if (summary.outputClosed) return summary.interrupted ? EXIT.interrupted : EXIT.ok;
  for (const sentence of summaryLines(summary, counts)) log.warning(sentence);
  if (summary.interrupted) return EXIT.interrupted;
  const isSampled = supervision.sample !== undefined && summary.ending.kind === "complete";
  if (isSampled) {
    const { total = 0, waiting = 0 } = summary.jobs[0]?.counts ?? {};
    const report = (await import("./sample-report.ts")).sampleReport(sample, { name: job ?? "", total, waiting });
    // Nobody reads the standard output of a detached run once it has started.
    if (detachedLog() === undefined) print(report);
    else writeFully(2, Buffer.from(report));
  }
  const halted = summary.ending.kind === "halted" || summary.ending.kind === "failedGroup";
  if (halted || (summary.failed > 0 && (strict || flags.halt !== undefined))) return EXIT.tasksFailed;
  // Tasks left in the database wait for a restart; without one, they are lost unless the caller is told.
  const undone = summary.unread || (!isSampled && waitingIn(summary.left) > 0);
  return undone && (strict || (!recorded && summary.ending.kind === "stranded")) ? EXIT.runtime : EXIT.ok;
}
