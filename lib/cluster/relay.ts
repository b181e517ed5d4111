import { HsError } from "../errors.ts";
import type { OutputSink } from "../output/sink.ts";
import { ClosedPipeError } from "../output/target.ts";
import type { Welcome } from "../wire/messages.ts";
import type { ClientPlan } from "./options.ts";

/** Output has to meet in one place to be put in order, or to stay whole when clients share a launcher's pipe. */
export function forwardingFor(clientPlan: ClientPlan): Welcome["forward"] {
  if (clientPlan.kind === "joining") return undefined;
  const { keepOrder, outputMode, label, stdoutPath, stderrPath } = clientPlan.settings;
  const shaped = outputMode !== "raw" || label || stdoutPath !== undefined || stderrPath !== undefined;
  // A batch job's own output would go to a file of Slurm's choosing.
  const remote = clientPlan.kind === "launched" && (shaped || clientPlan.plan.placement.kind === "sbatch");
  return keepOrder || remote ? { lines: outputMode !== "group", label } : undefined;
}

/** Where forwarded output is written; undefined if clients write their own. */
export async function openRelay(clientPlan: ClientPlan, fail: (error: Error) => void): Promise<OutputSink | undefined> {
  if (clientPlan.kind === "joining" || !forwardingFor(clientPlan)) return undefined;
  const { keepOrder, outputMode, stdoutPath, stderrPath, appendOutput } = clientPlan.settings;
  const { openTargets } = await import("../output/targets.ts");
  const { createOutputSink } = await import("../output/sink.ts");
  const targets = openTargets({ stdoutPath, stderrPath, append: appendOutput, fail: (error) => fail(withLoss(error)) });
  return createOutputSink({ mode: outputMode === "group" ? "group" : "line", ordered: keepOrder, targets });
}

/** A result is stored before its forwarded output has had its turn, so a restart would not bring that back. */
function withLoss(error: Error): Error {
  if (error instanceof ClosedPipeError) return error;
  return new HsError(`${error.message}; tasks that have finished may lack their output, and a restart skips them`);
}
