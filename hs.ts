import type { OpenRecords } from "./lib/cli/commands/jobs/resume.ts";
import type { Command, Group } from "./lib/cli/framework/command.ts";
import { noteInheritedDescriptors } from "./lib/system/inherited-descriptors.ts";
import { compileLate } from "./lib/system/jit-policy.ts";
import { version } from "./package.json";

const submit = async (): Promise<Command> => (await import("./lib/cli/commands/submit/submit.ts")).submit;
const list = async (): Promise<Command> => (await import("./lib/cli/commands/list.ts")).list;
const info = async (): Promise<Command> => (await import("./lib/cli/commands/info.ts")).info;
const wait = async (): Promise<Command> => (await import("./lib/cli/commands/wait.ts")).wait;
const run = async (): Promise<Command> => (await import("./lib/cli/commands/run.ts")).run;
const update = async (): Promise<Command> => (await import("./lib/cli/commands/update.ts")).update;

const openRecords: OpenRecords = async (job, db, isLocal) =>
  (await import("./lib/frontends/parallel/later-runs.ts")).openRecords(job, db, isLocal);

const task: Group = {
  summary: "HyperShell's names for the task commands",
  examples: [["hs task search --failed", "The same as hs list --failed"]],
  hints: {
    cancel: "hs update ID --cancel cancels a task",
    list: "did you mean hs list?",
    rerun: "hs retry runs a job's failures again",
  },
  commands: { submit, search: list, info, wait, run, update },
};

export const hs: Group = {
  summary: "Run millions of shell commands, on a laptop or across a cluster, and lose none",
  description: "Every command has --help, with examples. hsx is short for hs cluster.",
  flags: { version: { short: "V", aliases: ["v"], help: "Print the version" } },
  hints: {
    rerun: "hs retry runs a job's failures again, and hs resume runs what is left of it",
    restart: "did you mean hs resume, or hs cluster FILE --restart?",
    kill: "hs stop --now interrupts a job, and hs update ID --cancel ends one task",
    cancel: "hs stop ends a job's run, and hs update ID --cancel cancels a task",
    log: "did you mean hs logs?",
    ls: "hs jobs lists jobs, and hs list lists tasks",
    ps: "hs jobs lists jobs, and hs status shows what is running",
    version: "did you mean hs --version?",
    rm: "hs clean removes jobs, and hs update --delete removes tasks",
  },
  examples: [
    ["hs map gzip -9 ::: *.log", "Compress files on all CPUs"],
    ["hs cluster tasks.txt -N8 -r2", "Run a file of commands, eight at a time, with two retries"],
    ["hs status --job 1", "See what failed in job 1, and why"],
    ["hs retry", "Run the failures of the latest job here again"],
  ],
  commands: {
    map: async () => (await import("./lib/cli/commands/map.ts")).map,
    cluster: async () => (await import("./lib/cli/commands/cluster.ts")).cluster,
    server: async () => (await import("./lib/cli/commands/server.ts")).server,
    client: async () => (await import("./lib/cli/commands/client.ts")).client,
    jobs: async () => (await import("./lib/cli/commands/jobs/jobs.ts")).jobs,
    resume: async () => (await import("./lib/cli/commands/jobs/resume.ts")).resume(openRecords),
    retry: async () => (await import("./lib/cli/commands/jobs/resume.ts")).retry(openRecords),
    stop: async () => (await import("./lib/cli/commands/jobs/stop.ts")).stop,
    logs: async () => (await import("./lib/cli/commands/jobs/logs.ts")).logs,
    results: async () => (await import("./lib/cli/commands/jobs/results.ts")).results,
    clean: async () => (await import("./lib/cli/commands/jobs/clean.ts")).clean,
    submit,
    list,
    info,
    wait,
    run,
    update,
    status: async () => (await import("./lib/cli/commands/status.ts")).status,
    top: async () => (await import("./lib/cli/commands/top.ts")).top,
    report: async () => (await import("./lib/cli/commands/report.ts")).report,
    initdb: async () => (await import("./lib/cli/commands/initdb.ts")).initdb,
    task: () => task,
    parallel: async () => (await import("./lib/frontends/parallel/parallel.ts")).parallel,
    sbatch: async () => (await import("./lib/frontends/slurm/sbatch.ts")).sbatch,
    srun: async () => (await import("./lib/frontends/slurm/srun.ts")).srun,
    ssched: async () => (await import("./lib/frontends/ssched/ssched.ts")).ssched,
    snakemake: async () => (await import("./lib/cli/commands/snakemake.ts")).snakemake,
    config: async () => (await import("./lib/cli/commands/config/config.ts")).config,
    completions: async () => (await import("./lib/cli/commands/completions/completions.ts")).completions,
    __complete: async () => (await import("./lib/cli/commands/completions/completions.ts")).complete,
    __slurm: async () => (await import("./lib/frontends/slurm/stand-ins/command.ts")).standIn,
    man: async () => (await import("./lib/cli/commands/man.ts")).man,
  },
};

async function start(): Promise<void> {
  noteInheritedDescriptors();
  compileLate();
  if (!Bun.isStandaloneExecutable && !process.execArgv.includes("--no-env-file")) {
    await (await import("./lib/system/undo-autoload.ts")).undoAutoload(Bun.main);
  }
  const words = process.argv.slice(2);
  const calledAs = /(?:^|\/)(hsx|parallel)$/.exec(process.argv0)?.[1];
  const argv = calledAs ? [calledAs === "hsx" ? "cluster" : calledAs, ...words] : words;
  if (/^(?:cluster )?(?:--version|-v|-V)$/.test(argv.join(" "))) console.log(version);
  else await (await import("./lib/cli/framework/main.ts")).main(hs, argv);
}

// The bytecode for npm is CommonJS, which has no top-level await.
if (import.meta.main) void start();
