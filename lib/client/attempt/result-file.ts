import { existsSync, readFileSync, rmSync, statSync } from "node:fs";
import { describeError } from "../../errors.ts";
import { parseResultValues } from "../../task/result-values.ts";
import type { Tags } from "../../task/spec.ts";
import type { TaskResult } from "../../task/task.ts";

const MAX_BYTES = 64 * 1024;

/** Adds to `result` what its task wrote to `$TASK_RESULT`. Returns why that makes it a failure, if it does. */
export function collectValues(result: TaskResult, path: string): string | undefined {
  if (!existsSync(path)) return undefined;
  const { values, problem } = takeResultFile(path);
  result.values = values;
  return problem && `Bad $TASK_RESULT: ${problem}`;
}

function takeResultFile(path: string): { values?: Tags; problem?: string } {
  try {
    const stats = statSync(path);
    if (!stats.isFile()) return { problem: "it is not a regular file" };
    if (stats.size > MAX_BYTES) return { problem: "it is larger than 64 KiB" };
    const bytes = readFileSync(path);
    if (!bytes.equals(Buffer.from(bytes.toString()))) return { problem: "it is not UTF-8" };
    const values = parseResultValues(new TextDecoder().decode(bytes));
    return Object.keys(values).length > 0 ? { values } : {};
  } catch (error) {
    return { problem: describeError(error) };
  } finally {
    // What cannot be removed now goes with the client's folder.
    try {
      rmSync(path, { recursive: true, force: true });
    } catch {}
  }
}
