import { isMangled, rawEnvironment } from "../../system/raw-text.ts";
import { isSecretVariable } from "../../system/secrets.ts";
import { formatTagValue } from "../../task/tags.ts";
import type { Task } from "../../task/task.ts";
import type { ClientSettings } from "../settings.ts";
import { completeNodeText, type Place } from "./node-text.ts";
import { startVariables } from "./start-variables.ts";
import {
  CLIENT_STEP_VARIABLES,
  leadToLauncher,
  NO_BINDING,
  outsideMpirun,
  slurmShare,
  TEAM_VARIABLE,
} from "./task-share.ts";
import { formatTimestamp } from "./timestamp.ts";
import { type Environment, fitsOneString, toEntry, toLayer, toVariables, type Variables } from "./variables.ts";

/** Set only for some tasks, so a client that is itself a task must not hand its own down. */
const OUTER_TASK = /^TASK_(TAG_.*|CORES|MEMORY|GPUS|NODES|NODEFILE|EXIT_STATUS|DATABASE)$/;
/** These decide which program a command names, and are always in an environment's first layer. */
const AFFECTS_SEARCH = /^(PATH$|BASH_ENV$|BASH_FUNC_)/;

const THREAD_COUNTS = [
  ...["OMP", "MKL", "OPENBLAS", "BLIS", "NUMEXPR", "JULIA", "RAYON"].map((library) => `${library}_NUM_THREADS`),
  "VECLIB_MAXIMUM_THREADS",
];

/** What is the same for every task of a client, besides the server. */
export interface ClientFacts {
  id: string;
  host: string;
  slots: number;
  cores: number;
  gpus: string[];
  /** When its time for tasks ends, on the monotonic clock. */
  deadlineMs: number;
}

interface ServerFacts {
  id: string;
  host: string;
  variables?: Variables;
  /** What this client would have inherited from the run that launched it, had the way there not lost it. */
  inherited?: Variables;
}

export interface AttemptFacts {
  /** Absent while the template is being expanded. */
  command?: string;
  cwd: string;
  place: Place;
  outpath?: string;
  errpath?: string;
  resultPath?: string;
}

export interface EarlyEnvironment {
  layers: [common: string, batch: string];
  /** Those of the task's tags and setup that are known beforehand. */
  own: string;
  /** Makes a layer of those that depend on its slot or the time. */
  late: ((slot: number) => string) | undefined;
}

export const NAMING_VARIABLES = 4;

/** The variables in which every task differs from the next. */
export function namingVariables({ id, args }: Task, command: string, resultPath: string): string {
  return `TASK_ID=${id}\0TASK_ARGS=${passable(args)}\0TASK_COMMAND=${passable(command)}\0TASK_RESULT=${resultPath}\0`;
}

/** Whether two tasks get the same variables from their submission and their claim. */
export function areOfOneBatch(a: Task, b: Task): boolean {
  return (
    a.scheduleAt === b.scheduleAt &&
    a.submitAt === b.submitAt &&
    a.submitId === b.submitId &&
    a.previousId === b.previousId &&
    a.job === b.job &&
    a.attempt === b.attempt
  );
}

/** Builds each task's variables. */
export class TaskEnvironment {
  private server: ServerFacts = { id: "", host: "" };
  private readonly inherited: Variables = {};
  private readonly exports: Variables;
  private readonly isUnderSlurm: boolean;
  private readonly lookUp = (name: string): string | undefined => this.exports[name] ?? this.inherited[name];
  private readonly replacements: TaskEnvironment[] = [];
  /** What every task of this client gets. */
  private common: string | undefined;
  private usualNames = new Set<string>();
  /** What the latest task had in common with those that were submitted and claimed with it. */
  private batch: { task: Task; facts: AttemptFacts; layer: string } | undefined;

  constructor(
    private readonly client: ClientFacts,
    { exports, hiddenVariables, slurmStandIns }: Pick<ClientSettings, "exports" | "hiddenVariables" | "slurmStandIns">,
    own: Record<string, string | undefined> = rawEnvironment(),
  ) {
    for (const [name, value] of Object.entries(own)) {
      if (value === undefined || isSecretVariable(name, value) || hiddenVariables.includes(name)) continue;
      if (!OUTER_TASK.test(name)) this.inherited[name] = value;
    }
    if (own.OMPI_UNIVERSE_SIZE && !slurmStandIns) this.inherited = outsideMpirun(this.inherited);
    this.exports = exports;
    this.isUnderSlurm = slurmStandIns !== undefined;
    if (!slurmStandIns) return;
    for (const name of CLIENT_STEP_VARIABLES) delete this.inherited[name];
    const share = slurmShare({}, own.SLURMD_NODENAME ?? client.host);
    this.inherited = { ...NO_BINDING, ...this.inherited, ...share, ...leadToLauncher(slurmStandIns, own) };
    if (exports.PATH) this.exports = { ...exports, PATH: `${slurmStandIns}:${exports.PATH}` };
  }

  setServer(server: ServerFacts): void {
    this.server = server;
    this.common = undefined;
    this.batch = undefined;
    for (const [name, value] of Object.entries(server.inherited ?? {})) {
      const own = this.inherited[name];
      if (own === undefined ? name.startsWith("BASH_FUNC_") : isMangled(own)) this.inherited[name] = value;
    }
    for (const other of this.replacements) other.setServer({ id: server.id, host: server.host });
  }

  /** What all tasks get, before any variable of their own. */
  shared(): Variables {
    return { ...this.inherited, ...this.server.variables, ...this.exports };
  }

  /** For tasks that get `variables` in place of those that are `shared`. */
  replacedBy(variables: Variables): TaskEnvironment {
    const other = new TaskEnvironment(this.client, { exports: {}, hiddenVariables: [] }, {});
    Object.assign(other.inherited, variables);
    other.setServer({ id: this.server.id, host: this.server.host });
    this.replacements.push(other);
    return other;
  }

  build(task: Task, facts: AttemptFacts, startAt: number): Environment {
    const naming = namingVariables(task, facts.command ?? "", facts.resultPath ?? "");
    const usual = [
      ...this.sharedLayers(task, facts),
      naming + startVariables(startAt, task.submitAt, facts.place.slot),
    ];
    if (hasNoVariables(task)) return usual;
    const { inherit } = task.setup ?? {};
    const { own, removed, onlyAdds } = this.tasksOwn(task, facts.place);
    if (onlyAdds) return [...usual, toLayer(own)];
    const kept = inherit
      ? { ...selected(this.inherited, inherit), ...this.server.variables, ...this.exports }
      : toVariables(usual.slice(0, 1));
    const env = { ...kept, ...toVariables(usual.slice(1)), ...own };
    for (const name of removed) delete env[name];
    return [toLayer(env)];
  }

  /** What `build` will give, less the variables that name the task and its start. Nothing, if its own change the usual ones. */
  buildEarly(task: Task, facts: AttemptFacts): EarlyEnvironment | undefined {
    const layers = this.sharedLayers(task, facts);
    if (hasNoVariables(task)) return { layers, own: "", late: undefined };
    const { own, onlyAdds } = this.tasksOwn(task, facts.place);
    if (!onlyAdds) return undefined;
    const texts = Object.entries(task.setup?.env ?? {}).filter(
      ([name, text]) => name in own && typeof text !== "string",
    );
    for (const [name] of texts) delete own[name];
    const late = (slot: number): string =>
      texts.reduce(
        (layer, [name, text]) =>
          layer + toEntry(name, completeNodeText(text ?? "", { ...facts.place, slot }, this.lookUp)),
        "",
      );
    return { layers, own: toLayer(own), late: texts.length > 0 ? late : undefined };
  }

  private sharedLayers(task: Task, facts: AttemptFacts): [common: string, batch: string] {
    const batch = this.batchLayer(task, facts);
    if (this.common === undefined) {
      const taken = toVariables([batch, namingVariables(task, "", ""), startVariables(0, 0, 0)]);
      const common = Object.entries(this.shared()).filter(([name]) => !(name in taken));
      this.common = toLayer(Object.fromEntries(common));
      this.usualNames = new Set([...Object.keys(taken), ...common.map(([name]) => name)]);
    }
    return [this.common, batch];
  }

  private batchLayer(task: Task, facts: AttemptFacts): string {
    const last = this.batch;
    if (
      last &&
      areOfOneBatch(last.task, task) &&
      last.facts.cwd === facts.cwd &&
      last.facts.outpath === facts.outpath &&
      last.facts.errpath === facts.errpath
    ) {
      return last.layer;
    }
    const layer = toLayer({
      PWD: facts.cwd,
      TASK_CWD: facts.cwd,
      TASK_JOB: String(task.job ?? ""),
      TASK_ATTEMPT: String(task.attempt),
      TASK_PREVIOUS_ID: task.previousId ?? "",
      TASK_SUBMIT_ID: task.submitId,
      TASK_SUBMIT_HOST: task.submitHost,
      TASK_SUBMIT_TIME: formatTimestamp(task.submitAt),
      TASK_SERVER_ID: this.server.id,
      TASK_SERVER_HOST: this.server.host,
      TASK_SCHEDULE_TIME: formatTimestamp(task.scheduleAt),
      TASK_CLIENT_ID: this.client.id,
      TASK_CLIENT_HOST: this.client.host,
      TASK_SLOT_COUNT: String(this.client.slots),
      TASK_OUTPATH: facts.outpath ?? "",
      TASK_ERRPATH: facts.errpath ?? "",
    });
    this.batch = { task, facts, layer };
    return layer;
  }

  /** What `onlyAdds` to the usual layers leaves them as they are. */
  private tasksOwn(task: Task, place: Place): { own: Variables; removed: string[]; onlyAdds: boolean } {
    const { inherit, env: given = {} } = task.setup ?? {};
    const own: Variables = {};
    const removed: string[] = [];
    for (const [key, value] of Object.entries(task.tags ?? {})) {
      own[`TASK_TAG_${key.toUpperCase().replace(/\W/g, "_")}`] = passable(formatTagValue(value));
    }
    this.addResources(own, task);
    if (this.isUnderSlurm && (task.cores || task.team || task.gpuIndexes))
      Object.assign(own, slurmShare(task, place.name));
    if (task.cores) this.addThreads(own, task.cores, given);
    for (const [name, value] of Object.entries(given)) {
      if (value === null) removed.push(name);
      else if (!isSecretVariable(name, String(value))) own[name] = completeNodeText(value, place, this.lookUp);
    }
    const areNew = Object.keys(own).every((name) => !this.usualNames.has(name) && !AFFECTS_SEARCH.test(name));
    return { own, removed, onlyAdds: areNew && !inherit && removed.length === 0 };
  }

  /** The libraries fall back on OMP_NUM_THREADS, so where the user has set that, no other may overrule it. */
  private addThreads(env: Variables, cores: number, given: Record<string, unknown>): void {
    const isSet = (name: string): boolean => name in given || name in this.inherited || name in this.exports;
    // A task that stands in for a Slurm job gets what Slurm would set, and its cores may be meant for ranks.
    if (isSet("OMP_NUM_THREADS") || "SLURM_JOB_ID" in given) return;
    for (const name of THREAD_COUNTS) if (!isSet(name)) env[name] = String(Math.max(1, Math.floor(cores)));
  }

  private addResources(env: Variables, { cores, memoryBytes, gpuIndexes, team }: Task): void {
    if (team) Object.assign(env, { TASK_NODES: team.nodes.map(({ name }) => name).join(), [TEAM_VARIABLE]: team.mark });
    if (cores) env.TASK_CORES = String(cores);
    if (memoryBytes) env.TASK_MEMORY = String(memoryBytes);
    if (!gpuIndexes?.length) return;
    const devices = gpuIndexes.map((index) => this.client.gpus[index] ?? index).join(",");
    Object.assign(env, { CUDA_VISIBLE_DEVICES: devices, ROCR_VISIBLE_DEVICES: devices, TASK_GPUS: devices });
  }
}

function hasNoVariables({ tags, cores, memoryBytes, gpuIndexes, team, setup }: Task): boolean {
  return !(tags || cores || memoryBytes || gpuIndexes || team || setup?.env || setup?.inherit);
}

/** A value that the system would refuse must not keep its task from running. */
function passable(value: string): string {
  return fitsOneString(value) && !value.includes("\0") ? value : "";
}

function selected(variables: Variables, patterns: string[]): Variables {
  const matches = (name: string): boolean =>
    patterns.some((pattern) => (pattern.endsWith("*") ? name.startsWith(pattern.slice(0, -1)) : name === pattern));
  return Object.fromEntries(Object.entries(variables).filter(([name]) => matches(name)));
}
