import { readdirSync, renameSync, rmdirSync, rmSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { describeError, errorCode, HsError } from "../errors.ts";
import { type KeptAttempt, KeptFile, listKept, readKept } from "../output/kept-file.ts";
import { allWritten, type Piece, type Written } from "../output/piece.ts";
import type { Keeper, OutputSink } from "../output/sink.ts";
import { keptOutputFolder } from "../store/jobs/job-files.ts";
import { haveResults } from "../store/sql/attempts.ts";
import { liveRuns } from "../store/sql/runs.ts";
import type { LeasedJobs } from "../store/store.ts";
import { makePrivateFolder } from "../system/private-folder.ts";
import { type Job, jobArgument } from "../task/job.ts";

/** What earlier runs of a job have kept of the output of finished tasks. */
export interface Leftover {
  job: Job;
  /** Makes it this run's alone, and gives its attempts in the order of their keys. Another run may have been first. */
  take(): KeptAttempt[];
  /** Call once all that was taken is printed, or kept anew. */
  remove(): void;
}

/** Gives a leftover's attempts to `sink`, and tells whether they are written or kept anew. */
export async function replay(job: Job, attempts: KeptAttempt[], sink: OutputSink): Promise<boolean> {
  const written: Written[] = [];
  for (const attempt of attempts) {
    for (const { stream, bytes } of readKept(attempt)) await sink.write(attempt.id, stream, bytes);
    written.push(sink.finish(attempt.id, attempt.key, { final: false, job: job.number }));
  }
  return allWritten(written);
}

export function awaitsItsTurn(job: Job | undefined): string {
  const advice = job ? `hs resume ${jobArgument(job)}` : "a restart";
  return `The output of some finished tasks is kept until its turn (${advice} prints it)`;
}

/**
 * Keeps output that waits for its turn in the site, in a file for each job and run. The file is named after that run,
 * and after a dot, the run that has taken it to print it.
 */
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
      const names = this.unlessTaken(() => readdirSync(folder).sort());
      if (!names) continue;
      const live = new Set((await liveRuns(this.jobs.database)).map(({ id }) => id));
      const files = new Map<string, KeptAttempt[]>();
      for (const name of names) {
        const path = join(folder, name);
        const kept = live.has(name.split(".").at(-1) as string) ? undefined : this.unlessTaken(() => listKept(path));
        if (!kept) continue;
        const results = await haveResults(
          this.jobs.database,
          kept.map(({ id }) => id),
        );
        // The pools of two databases share a folder.
        if (kept.length > 0 && results.size === 0) continue;
        // An attempt whose result was never stored runs again.
        const ended = kept.filter(({ id }) => results.get(id));
        if (ended.length > 0) files.set(path, ended);
        else rmSync(path, { force: true });
      }
      if (files.size > 0) found.push(this.toLeftover(job, files));
      else removeIfEmpty(folder);
    }
    return found;
  }

  /** `files` has the oldest first. */
  private toLeftover(job: Job, files: Map<string, KeptAttempt[]>): Leftover {
    const folder = keptOutputFolder(this.libDir, job);
    const taken: string[] = [];
    const take = (): KeptAttempt[] => {
      const attempts = new Map<string, KeptAttempt>();
      for (const [from, kept] of files) {
        const path = join(folder, `${basename(from).split(".")[0]}.${this.runId}`);
        this.unlessTaken(() => {
          renameSync(from, path);
          taken.push(path);
          // The oldest copy of an attempt is sure to be whole.
          for (const attempt of kept) attempts.getOrInsert(attempt.id, { ...attempt, path });
        });
      }
      return [...attempts.values()].sort((a, b) => a.key - b.key);
    };
    const remove = (): void => {
      for (const path of taken) rmSync(path, { force: true });
      removeIfEmpty(folder);
    };
    return { job, take, remove };
  }

  /** Nothing, if the file is not there, as when another run has just taken it. */
  private unlessTaken<T>(work: () => T): T | undefined {
    try {
      return work();
    } catch (cause) {
      if (errorCode(cause) === "ENOENT") return undefined;
      throw this.explain(cause);
    }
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
