import { ArgumentError } from "../../errors.ts";
import { STATUS } from "../../task/status.ts";
import type { Task } from "../../task/task.ts";
import { compileTemplate, type Template, type TemplateContext, TemplateError } from "../../template/template.ts";
import { GivenUp, TaskError } from "./task-error.ts";

const MOST_KEPT = 256;

/** Turns tasks into commands, compiling each template once. */
export class Templates {
  private readonly compiled = new Map<string, Template>();

  /** `override` replaces every task's template. It is checked at once. */
  constructor(
    private readonly override: string | undefined,
    private readonly slotCount: number,
  ) {
    if (override !== undefined) this.get(override, false);
  }

  /** `stopper.signal` is read only if it is needed, since making one costs time. */
  expand(
    task: Task,
    { cwd, slot, env }: Pick<TemplateContext, "cwd" | "slot" | "env">,
    stopper: { readonly signal: AbortSignal },
  ): string | Promise<string> {
    const text = this.override ?? task.template;
    if (text === undefined) return task.args;
    const { words, fields, literal = false } = task.setup ?? {};
    const blame = (error: unknown): never => {
      if (stopper.signal.aborted) throw new GivenUp();
      const isTasks = error instanceof TemplateError || error instanceof ArgumentError;
      throw isTasks ? new TaskError(STATUS.templateFailed, error.message) : error;
    };
    try {
      const command = this.get(text, literal).expand({
        args: task.args,
        words,
        fields,
        slot,
        slotCount: this.slotCount,
        cwd,
        env,
        get signal() {
          return stopper.signal;
        },
      });
      return typeof command === "string" ? command : command.catch(blame);
    } catch (error) {
      return blame(error);
    }
  }

  private get(text: string, literal: boolean): Template {
    const key = `${Number(literal)}${text}`;
    const template = this.compiled.get(key) ?? compileTemplate(text, { literal });
    if (this.compiled.size >= MOST_KEPT) this.compiled.clear();
    this.compiled.set(key, template);
    return template;
  }
}
