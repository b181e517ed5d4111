import { STATUS } from "../../task/status.ts";
import { TaskError } from "./task-error.ts";

export type Variables = Record<string, string>;

/**
 * Variables with no name twice, as `NAME=value` with a NUL after each. They come in layers: first what changes least,
 * with all that is inherited. A starter prepares only the layers that differ from the task's before.
 */
export type Environment = readonly string[];

export function toVariables(env: Environment): Variables {
  const variables: Variables = {};
  for (const entry of env.join("").split("\0")) {
    const equals = entry.indexOf("=");
    if (equals > 0) variables[entry.slice(0, equals)] = entry.slice(equals + 1);
  }
  return variables;
}

export function toLayer(variables: Variables): string {
  let layer = "";
  for (const [name, value] of Object.entries(variables)) layer += toEntry(name, value);
  return layer;
}

export function toEntry(name: string, value: string): string {
  const entry = `${name}=${value}`;
  if (entry.includes("\0")) throw new TaskError(STATUS.couldNotStart, `The variable ${name} holds a NUL character`);
  return `${entry}\0`;
}

/** Linux takes no argument or variable of 128 KiB. The rest is room for a name. */
const LONGEST_STRING_BYTES = 127 * 1024;

export function fitsOneString(text: string): boolean {
  return text.length * 3 < LONGEST_STRING_BYTES || Buffer.byteLength(text) < LONGEST_STRING_BYTES;
}
