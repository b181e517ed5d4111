import { formatTagValue } from "../../task/tags.ts";
import type { Task } from "../../task/task.ts";
import type { ClientSettings } from "../settings.ts";
import { completeNodeText, type Place } from "./node-text.ts";
import { formatTimestamp } from "./timestamp.ts";

export type Variables = Record<string, string>;

/** Linux takes no argument or variable of 128 KiB. The rest is room for a name. */
const LONGEST_STRING_BYTES = 127 * 1024;
const SECRET = /^HYPERSHELL_(SERVER_AUTH|(DATABASE_)?(CONNECTION_ARGS_)?PASSWORD)(_EVAL)?$/;
const URL_WITH_PASSWORD = /:\/\/[^/@]*:.*@|[?&]password=/;
/** Set only for some tasks, so a client that is itself a task must not hand its own down. */
const OUTER_TASK = /^TASK_(TAG_.*|CORES|MEMORY|GPUS|EXIT_STATUS)$/;

/** What is the same for every task of a client, besides the server. */
export interface ClientFacts {
  id: string;
  host: string;
  slots: number;
  gpus: string[];
}

export interface AttemptFacts {
  /** Absent while the template is being expanded. */
  command?: string;
  cwd: string;
  place: Place;
  startAt: number;
  outpath?: string;
  errpath?: string;
}

export function fitsOneString(text: string): boolean {
  return text.length * 3 < LONGEST_STRING_BYTES || Buffer.byteLength(text) < LONGEST_STRING_BYTES;
}

/** Builds each task's variables. */
export class TaskEnvironment {
  server = { id: "", host: "" };
  private readonly inherited: Variables = {};
  private readonly exports: Variables;
  private readonly common: Variables;

  constructor(
    private readonly client: ClientFacts,
    { exports, hiddenVariables }: ClientSettings,
    own: Record<string, string | undefined> = process.env,
  ) {
    for (const [name, value] of Object.entries(own)) {
      if (value === undefined || SECRET.test(name) || OUTER_TASK.test(name)) continue;
      // A URL with no password stays, so that a task's `hs submit` finds the same database.
      const hidden =
        name === "HYPERSHELL_DATABASE_URL" ? URL_WITH_PASSWORD.test(value) : hiddenVariables.includes(name);
      if (!hidden) this.inherited[name] = value;
    }
    this.exports = exports;
    this.common = { ...this.inherited, ...exports };
  }

  build(task: Task, { command = "", cwd, place, startAt, outpath = "", errpath = "" }: AttemptFacts): Variables {
    const inherit = task.setup?.inherit;
    const env: Variables = {
      ...(inherit ? { ...selected(this.inherited, inherit), ...this.exports } : this.common),
      PWD: cwd,
      TASK_ID: task.id,
      TASK_ARGS: passable(task.args),
      TASK_COMMAND: passable(command),
      TASK_CWD: cwd,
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
      TASK_START_TIME: formatTimestamp(startAt),
      // Two hosts' clocks may differ.
      TASK_WAITED: (Math.max(0, startAt - task.submitAt) / 1000).toFixed(3),
      TASK_SLOT: String(place.slot),
      TASK_SLOT_COUNT: String(this.client.slots),
      TASK_OUTPATH: outpath,
      TASK_ERRPATH: errpath,
    };
    for (const [key, value] of Object.entries(task.tags ?? {})) {
      env[`TASK_TAG_${key.toUpperCase().replace(/\W/g, "_")}`] = passable(formatTagValue(value));
    }
    this.addResources(env, task);
    for (const [name, value] of Object.entries(task.setup?.env ?? {})) {
      if (value === null) delete env[name];
      else if (!SECRET.test(name)) env[name] = completeNodeText(value, place);
    }
    return env;
  }

  private addResources(env: Variables, { cores, memoryBytes, gpuIndexes }: Task): void {
    if (cores) env.TASK_CORES = String(cores);
    if (memoryBytes) env.TASK_MEMORY = String(memoryBytes);
    if (!gpuIndexes?.length) return;
    const devices = gpuIndexes.map((index) => this.client.gpus[index] ?? index).join(",");
    Object.assign(env, { CUDA_VISIBLE_DEVICES: devices, ROCR_VISIBLE_DEVICES: devices, TASK_GPUS: devices });
  }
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
