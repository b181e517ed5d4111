import type { Logger } from "../logger.ts";
import { STATUS } from "../task/status.ts";
import type { Task, TaskResult, TaskStart } from "../task/task.ts";
import { excerpt } from "../units/excerpt.ts";

export function logStart(log: Logger, task: Task, { command = task.args }: TaskStart): void {
  if (log.enabled("info")) log.info(`Running task ${task.id}: ${excerpt(command)}`);
}

export function logResult(log: Logger, task: Task, { exitStatus, reason, command = task.args }: TaskResult): void {
  if (exitStatus === 0) {
    if (log.enabled("debug")) log.debug(`Task ${task.id} succeeded`);
    return;
  }
  const level = exitStatus <= STATUS.templateFailed ? "error" : "warning";
  if (!log.enabled(level)) return;
  log[level](
    `Task ${task.id} failed with exit status ${exitStatus}: ${excerpt(command)}${reason ? ` (${reason})` : ""}`,
  );
}
