import { ArgumentError } from "../../errors.ts";
import { STATUS } from "../../task/status.ts";
import type { Task } from "../../task/task.ts";
import { compileTemplate, type Template, type TemplateContext, TemplateError } from "../../template/template.ts";
import { GivenUp, TaskError } from "./task-error.ts";

const MOST_KEPT = 256;

type Where = Pick<TemplateContext, "cwd" | "slot" | "env" | "shell">;
/** Its signal is read only if it is needed, since making one costs time. */
type Stopper = { readonly signal: AbortSignal; watch(leader: number): () => void };

/** Turns tasks into commands, compiling each template once. */
export class Templates {
  private readonly compiled = new Map<string, Template>();
  private latest: { text: string; literal: boolean; template: Template } | undefined;
  private isOverrideUnchecked: boolean;

  /** `override` replaces the template of every task but a guest. Its syntax is checked at once. */
  constructor(
    private readonly override: string | undefined,
    private readonly slotCount: number,
  ) {
    if (override !== undefined) this.get(override, false);
    this.isOverrideUnchecked = override !== undefined;
  }

  expand(task: Task, where: Where, stopper: Stopper): string | Promise<string> {
    const text = this.textOf(task);
    if (text === undefined) return task.args;
    if (this.isOverrideUnchecked && !task.isGuest) this.checkNames(text, task);
    try {
      const template = this.get(text, task.setup?.literal ?? false);
      const command = template.expand(new Context(task, where, this.slotCount, stopper));
      return typeof command === "string" ? command : command.catch((error) => blame(error, stopper));
    } catch (error) {
      return blame(error, stopper);
    }
  }

  /**
   * Makes the commands of tasks that have this one's template, and throws for one that the template fails for. Nothing,
   * unless they will be the same when the tasks start.
   */
  earlyExpander(task: Task): ((task: Task) => string) | undefined {
    const text = this.textOf(task);
    if (text === undefined) return ({ args }) => args;
    const template = this.get(text, task.setup?.literal ?? false);
    if (!template.isFixed || (this.isOverrideUnchecked && !task.isGuest)) return undefined;
    const { slotCount } = this;
    return ({ args, setup }) =>
      template.expand({
        args,
        words: setup?.words,
        fields: setup?.fields,
        number: setup?.number,
        slot: 0,
        slotCount,
      }) as string;
  }

  /** The text by which the shell for a task's command is chosen, where that is not the command. */
  sourceOf(task: Task): string | undefined {
    const text = this.textOf(task);
    return text === undefined ? undefined : this.get(text, task.setup?.literal ?? false).source;
  }

  /** Only a task can tell which names are columns. A wrong one is the client's mistake: it stops, and the task waits. */
  private checkNames(text: string, { setup }: Task): void {
    const fields = setup?.fields && Object.keys(setup.fields);
    compileTemplate(text, { fields, knownNamesOnly: true, literal: setup?.literal });
    this.isOverrideUnchecked = false;
  }

  private textOf(task: Task): string | undefined {
    return task.isGuest ? task.template : (this.override ?? task.template);
  }

  private get(text: string, literal: boolean): Template {
    if (this.latest?.text === text && this.latest.literal === literal) return this.latest.template;
    const key = `${Number(literal)}${text}`;
    const template = this.compiled.get(key) ?? compileTemplate(text, { literal });
    if (this.compiled.size >= MOST_KEPT) this.compiled.clear();
    this.compiled.set(key, template);
    this.latest = { text, literal, template };
    return template;
  }
}

/** A class, since an object literal with a getter takes a microsecond to make. */
class Context implements TemplateContext {
  readonly args: string;
  readonly words: TemplateContext["words"];
  readonly fields: TemplateContext["fields"];
  readonly number: TemplateContext["number"];
  readonly slot: number;
  readonly cwd: Where["cwd"];
  readonly env: Where["env"];
  readonly shell: Where["shell"];

  constructor(
    { args, setup }: Task,
    { cwd, slot, env, shell }: Where,
    readonly slotCount: number,
    private readonly stopper: Stopper,
  ) {
    this.args = args;
    this.words = setup?.words;
    this.fields = setup?.fields;
    this.number = setup?.number;
    this.slot = slot;
    this.cwd = cwd;
    this.env = env;
    this.shell = shell;
  }

  get signal(): AbortSignal {
    return this.stopper.signal;
  }

  watch(leader: number): () => void {
    return this.stopper.watch(leader);
  }
}

function blame(error: unknown, stopper: Stopper): never {
  if (stopper.signal.aborted) throw new GivenUp();
  const isTasks = error instanceof TemplateError || error instanceof ArgumentError;
  throw isTasks ? new TaskError(STATUS.templateFailed, error.message) : error;
}
