import type { Logger } from "../logger.ts";
import { STATUS } from "../task/status.ts";
import { knownAs, type Task, type TaskResult, type TaskStart } from "../task/task.ts";
import { excerpt } from "../units/excerpt.ts";

export function logStart(log: Logger, task: Task, { command = task.args }: TaskStart): void {
  if (log.enabled("info")) log.info(`Running task ${task.id}: ${excerpt(command)}`);
}

export function logResult(log: Logger, task: Task, { exitStatus, reason, command }: TaskResult): void {
  if (exitStatus === 0) {
    if (log.enabled("debug")) log.debug(`Task ${task.id} succeeded`);
    return;
  }
  const level = exitStatus <= STATUS.templateFailed ? "error" : "warning";
  if (!log.enabled(level)) return;
  const what = excerpt(knownAs(task, command));
  log[level](`Task ${task.id} failed with exit status ${exitStatus}: ${what}${reason ? ` (${reason})` : ""}`);
}
