import { ArgumentError } from "../errors.ts";
import type { Logger } from "../logger.ts";
import type { Instance, RunLease, Scope, Store } from "../store/store.ts";
import { pause } from "../system/long-timeout.ts";
import type { TaskSource } from "../task/source.ts";
import { countOf } from "../units/count.ts";

/** What a run is to do. */
export type Work =
  /** The tasks of this input. With `restart`, only what earlier runs of it left undone. */
  | { kind: "input"; source: TaskSource; restart: boolean }
  /** Every unfinished task that no live run holds; `forever` then waits for more. */
  | { kind: "restart" | "forever" };

/** Stored for lines that are commands already, so that they are told from tasks that await a template. */
const VERBATIM = "{}";
const HOLDER_POLL_MS = 250;

/** Whether the run goes on from earlier ones, so that it adds to their output files instead of emptying them. */
export function isContinued(work: Work): boolean {
  return work.kind !== "input" || work.restart;
}

export function scopeOf(work: Work): Scope {
  if (work.kind !== "input") return { kind: "all" };
  const { identity } = work.source;
  if (!work.restart) return { kind: "own", identity };
  if (identity === undefined) {
    throw new ArgumentError("--restart needs a regular FILE, since a stream cannot be recognised again");
  }
  return { kind: "resume", identity };
}

/** Begins the run, after any live run of the same input has ended. Undefined if `signal` aborts first. */
export async function acquireLease(
  store: Store,
  run: Instance & { scope: Scope; rejoinable: boolean },
  { log, signal }: { log: Logger; signal: AbortSignal },
): Promise<RunLease | undefined> {
  for (let warned = false; !signal.aborted; warned = true) {
    const lease = await store.begin(run);
    if (!("heldBy" in lease)) return lease;
    if (!warned) log.warning(`Waiting for run ${lease.heldBy.id} on ${lease.heldBy.host}, which has the same input`);
    await pause(HOLDER_POLL_MS, signal);
  }
  return undefined;
}

interface Takeover {
  scope: Scope;
  /** Given explicitly. */
  template: string | undefined;
  attempts: number;
  rejoinable: boolean;
  log: Logger;
}

/** Readies what earlier runs left in this scope. Returns the template for the lines that are still to be read. */
export async function takeOver(lease: RunLease, takeover: Takeover): Promise<string> {
  const { scope, template, attempts, rejoinable, log } = takeover;
  if (scope.kind === "own") return template ?? VERBATIM;
  await lease.recover({ spareRejoinable: rejoinable });
  const remembered = scope.kind === "resume" ? await lease.lastTemplate() : undefined;
  const carried = template === undefined ? [] : await lease.templates(attempts);
  const foreign = carried.some((other) => other !== null && other !== template);
  if (foreign && carried.length > 1) {
    const names = carried.map((other) => `'${other ?? VERBATIM}'`);
    throw new ArgumentError(
      `-t is refused, since the waiting tasks carry different templates: ${[...new Set(names)].join(", ")}. ` +
        "Leave -t out to run each with its own, or name the FILE to restart",
    );
  }

  const retried = attempts > 1 ? await lease.retryFailed(attempts) : 0;
  if (retried > 0) log.warning(`Retrying ${countOf(retried, "failed task")} of earlier runs`);
  // In a run that only repeats its template, tasks without one are those that its own tasks submitted.
  if (template !== undefined && (foreign || remembered !== template)) await lease.replaceTemplate(template);
  return template ?? remembered ?? VERBATIM;
}
