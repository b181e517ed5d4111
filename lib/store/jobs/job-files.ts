import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import type { Job } from "../../task/job.ts";

/** Holds the output that waits for its turn under `--keep-order`. The time tells apart the jobs of two databases. */
export function keptOutputFolder(libDir: string, { id, begunAt = 0 }: Job): string {
  return join(libDir, "output", `${id}-${begunAt}`);
}

/** The ids of the jobs that have such a folder, in this database or another. */
export function keptOutputJobs(libDir: string): number[] {
  const folder = join(libDir, "output");
  return (existsSync(folder) ? readdirSync(folder) : []).flatMap(
    (name) => /^\d{1,15}(?=-)/.exec(name)?.map(Number) ?? [],
  );
}

/** Holds a file for each step of a Slurm job, named by its number and holding its identity. */
export function stepFolder(jobDir: string, jobId: string): string {
  return join(jobDir, "steps", encodeURIComponent(jobId).replaceAll(".", "%2E"));
}
