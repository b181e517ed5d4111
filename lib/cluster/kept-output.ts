import { existsSync, readdirSync, rmdirSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { describeError, HsError } from "../errors.ts";
import { type KeptAttempt, KeptFile, listKept } from "../output/kept-file.ts";
import type { Piece } from "../output/piece.ts";
import type { Keeper } from "../output/sink.ts";
import { keptOutputFolder, keptOutputJobs } from "../store/jobs/job-files.ts";
import { existingJobs } from "../store/jobs/jobs.ts";
import { haveResults } from "../store/sql/attempts.ts";
import { inList, list } from "../store/sql/dialect.ts";
import { liveRuns } from "../store/sql/runs.ts";
import type { LeasedJobs } from "../store/store.ts";
import { makePrivateFolder } from "../system/private-folder.ts";
import { type Job, jobArgument } from "../task/job.ts";
import type { JobContexts } from "./job-contexts.ts";

/** What earlier runs of a job have kept of the output of finished tasks. */
export interface Leftover {
  job: Job;
  /** In the order of their keys. */
  attempts: KeptAttempt[];
  /** Call once all of it is printed, or kept anew. */
  remove(): void;
}

/** For a run that has nowhere to print a leftover. */
export function staysKept(job: Job): string {
  return `Output from --keep-order stays kept (hs resume ${jobArgument(job)} prints it once this run ends)`;
}

/** `taken`, and for a run of all work the jobs that it answers for and that may have nothing left but kept output. */
export async function jobsToPrint(
  leased: LeasedJobs,
  { libDir, taken, contexts }: { libDir: string; taken: Job[]; contexts: JobContexts },
): Promise<Job[]> {
  const { database, own, known } = leased;
  const ids = own ? [] : keptOutputJobs(libDir).filter((id) => !taken.some((job) => job.id === id));
  if (ids.length === 0) return taken;
  const free = (await liveRuns(database)).map(({ id }) => ` AND (run_id IS NULL OR run_id <> '${id}')`).join("");
  const others = await existingJobs(database, `id ${inList(database)} AND NOT replaced${free}`, [list(database, ids)]);
  const added = others.filter((job) => contexts.answersFor(job)).map((job) => known.getOrInsert(job.number, job));
  return [...taken, ...added].sort((a, b) => a.id - b.id);
}

/** Keeps output that waits for its turn in the site, in a file for each job and run. */
export class KeptOutput implements Keeper {
  private readonly files = new Map<number, KeptFile>();

  constructor(
    private readonly libDir: string,
    private readonly runId: string,
    private readonly jobs: LeasedJobs,
  ) {}

  /** The numbers of the jobs of which it holds output. */
  get holding(): number[] {
    return [...this.files].filter(([, file]) => !file.isEmpty).map(([job]) => job);
  }

  add({ id, key, job = 0 }: { id: string; key: number; job?: number }, piece: Piece): void {
    this.explained(() => this.files.getOrInsertComputed(job, () => this.create(job)).add(id, key, piece));
  }

  printed(key: number): void {
    try {
      for (const file of this.files.values()) file.printed(key);
    } catch {
      // At worst a restart prints it again.
    }
  }

  /** Nothing, if all is on disk already. */
  flush(): Promise<unknown> | undefined {
    const flushes = [...this.files.values()].flatMap((file) => file.flush() ?? []);
    if (flushes.length === 0) return undefined;
    return Promise.all(flushes).catch((cause) => Promise.reject(this.explain(cause)));
  }

  close(): void {
    for (const file of this.files.values()) {
      file.close();
      removeIfEmpty(dirname(file.path));
    }
  }

  async leftovers(jobs: Job[]): Promise<Leftover[]> {
    const found: Leftover[] = [];
    for (const job of jobs) {
      const folder = keptOutputFolder(this.libDir, job);
      if (!existsSync(folder)) continue;
      const live = new Set((await liveRuns(this.jobs.database)).map(({ id }) => id));
      const paths: string[] = [];
      const attempts = new Map<string, KeptAttempt>();
      for (const name of readdirSync(folder).sort()) {
        if (live.has(name)) continue;
        const kept = this.explained(() => listKept(join(folder, name)));
        const results = await haveResults(
          this.jobs.database,
          kept.map(({ id }) => id),
        );
        // The pools of two databases share a folder.
        if (kept.length > 0 && results.size === 0) continue;
        paths.push(join(folder, name));
        // An attempt whose result was never stored runs again. The oldest copy of one is sure to be whole.
        for (const attempt of kept)
          if (results.get(attempt.id) && !attempts.has(attempt.id)) attempts.set(attempt.id, attempt);
      }
      const remove = (): void => {
        for (const path of paths) rmSync(path, { force: true });
        removeIfEmpty(folder);
      };
      if (attempts.size === 0) remove();
      else found.push({ job, attempts: [...attempts.values()].sort((a, b) => a.key - b.key), remove });
    }
    return found;
  }

  private create(number: number): KeptFile {
    const job = (this.jobs.known.get(number) ?? this.jobs.own) as Job;
    return new KeptFile(join(makePrivateFolder(keptOutputFolder(this.libDir, job)), this.runId));
  }

  private explained<T>(work: () => T): T {
    try {
      return work();
    } catch (cause) {
      throw this.explain(cause);
    }
  }

  private explain(cause: unknown): HsError {
    if (cause instanceof HsError) return cause;
    return new HsError(`Cannot keep task output in ${this.libDir}/output: ${describeError(cause)}`, undefined, {
      cause,
    });
  }
}

function removeIfEmpty(folder: string): void {
  try {
    rmdirSync(folder);
  } catch {
    // It holds another run's file.
  }
}
