import { lstatSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { ArgumentError, describeError, EXIT } from "../../../errors.ts";
import type { Logger } from "../../../logger.ts";
import type { Database } from "../../../store/database.ts";
import { type CountedJob, countJobs } from "../../../store/jobs/job-counts.ts";
import { existingJobs } from "../../../store/jobs/jobs.ts";
import { filesOfJobs, lastEndAt, removeJob } from "../../../store/jobs/remove-jobs.ts";
import { rebuildTagSummary } from "../../../store/sql/tag-summary.ts";
import { describeJob, type Job, jobArgument } from "../../../task/job.ts";
import { countOf } from "../../../units/count.ts";
import { parseDuration } from "../../../units/duration.ts";
import { formatSize } from "../../../units/size.ts";
import { JOB_ARGUMENT, namedJob } from "../../flags/job.ts";
import { confirm } from "../../framework/confirm.ts";
import { defineCommand, print } from "../../framework/mod.ts";
import { withDatabase } from "../../framework/with-database.ts";

/** Elsewhere a bare number is seconds, and whoever types 30 here means days. */
function parseAge(text: string): number {
  const ageMs = parseDuration(text);
  if (ageMs > 0 && /^[\d.]+$/.test(text.trim())) throw new ArgumentError(`'${text}' has no unit (as in ${text}d)`);
  return ageMs;
}

export const clean = defineCommand({
  summary: "Remove jobs that have ended, with their captured output",
  usage: ["[JOB...] [-y]", "--older-than AGE [-y]"],
  description:
    "It says how much that is, and asks. Tasks go from the database, and captured output, usage samples and copies " +
    "of scripts from the site. Files that you or your tasks named are never removed. A job that is stopped with " +
    "work left goes only if you name it.",
  flags: {
    olderThan: { value: "AGE", parse: parseAge, help: "Take every job that ended this long ago, such as 30d" },
    yes: { short: "y", help: "Do not ask first" },
  },
  positionals: [{ ...JOB_ARGUMENT, many: true }],
  examples: [
    ["hs clean 12 13", "Remove two jobs"],
    ["hs clean --older-than 30d -y", "Remove all that ended over a month ago, without asking"],
  ],
  async run(context) {
    const { flags, positionals, config, log } = context;
    if (flags.olderThan !== undefined && positionals.length > 0)
      throw new ArgumentError("--older-than cannot be used with a JOB");
    const { jobDir } = config.site;
    return withDatabase(context, async (db) => {
      const jobs =
        flags.olderThan === undefined ? await namedJobs(db, positionals) : await oldJobs(db, flags.olderThan);
      const [first] = jobs;
      if (!first) {
        print("No job to remove\n");
        return EXIT.ok;
      }
      const files = { count: 0, bytes: 0 };
      for await (const path of filesOfJobs(db, jobs, jobDir)) {
        const bytes = bytesIn(path);
        files.count += bytes === undefined ? 0 : 1;
        files.bytes += bytes ?? 0;
      }
      const sum = (key: "total" | "waiting"): number => jobs.reduce((total, { counts }) => total + counts[key], 0);
      const tasks = `${countOf(sum("total"), "task")}${sum("waiting") > 0 ? `, ${sum("waiting")} of them still waiting,` : ""}`;
      const what = `${jobs.length === 1 ? describeJob(first) : countOf(jobs.length, "job")} with ${tasks} and ${countOf(files.count, "file")} (${formatSize(files.bytes)})`;
      if (!flags.yes && !(await confirm(`Remove ${what}?`, "-y"))) {
        print("Left all as before\n");
        return EXIT.ok;
      }
      let isWhole = true;
      for (const job of jobs) {
        const paths = await Array.fromAsync(filesOfJobs(db, [job], jobDir));
        await removeJob(db, job);
        isWhole = removeFiles(paths, log) && isWhole;
      }
      await db.transaction(rebuildTagSummary);
      await db.announce("edited");
      print(`Removed ${what}\n`);
      return isWhole ? EXIT.ok : EXIT.runtime;
    });
  },
});

/** Of a file, or of all the files in a folder. Nothing, if it is not there. */
function bytesIn(path: string): number | undefined {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats?.size;
  try {
    return readdirSync(path).reduce((sum, name) => sum + (bytesIn(join(path, name)) ?? 0), 0);
  } catch {
    return 0;
  }
}

async function namedJobs(db: Database, words: string[]): Promise<CountedJob[]> {
  const jobs = new Map<number, Job>();
  for (const word of words.length > 0 ? words : [undefined]) {
    const job = await namedJob(db, word);
    jobs.set(job.id, job);
  }
  const counted = await countJobs(db, [...jobs.values()]);
  for (const job of counted) {
    if (job.state === "running")
      throw new ArgumentError(`Cannot remove ${describeJob(job)} while it runs (hs stop ${jobArgument(job)})`);
    if (job.state === "stopped" && words.length === 0) {
      throw new ArgumentError(
        `The latest, ${describeJob(job)}, has work left (hs clean ${jobArgument(job)} removes it all the same)`,
      );
    }
  }
  return counted;
}

async function oldJobs(db: Database, ageMs: number): Promise<CountedJob[]> {
  const old: CountedJob[] = [];
  for (const job of await countJobs(db, await existingJobs(db))) {
    const hasEnded = job.state === "done" || job.state === "failed" || (job.state === "stopped" && job.replaced);
    const endAt = hasEnded ? ((await lastEndAt(db, job.id)) ?? job.begunAt) : undefined;
    if (endAt !== undefined && endAt <= Date.now() - ageMs) old.push(job);
  }
  return old;
}

/** Returns whether all are gone. */
export function removeFiles(paths: string[], log: Logger): boolean {
  const problems = paths.flatMap((path) => {
    try {
      rmSync(path, { recursive: true, force: true });
      return [];
    } catch (error) {
      return [`${path}: ${describeError(error)}`];
    }
  });
  if (problems.length > 0) log.error(`Cannot remove ${countOf(problems.length, "file")}, such as ${problems[0]}`);
  return problems.length === 0;
}
