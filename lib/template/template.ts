// template/ makes a task's command of its values.
import { ArgumentError } from "../errors.ts";
import { excerpt } from "../units/excerpt.ts";
import { withoutComment, wouldTakeComment } from "./comment.ts";
import type { TemplateContext } from "./context.ts";
import { type PatternSegment, parseTemplate } from "./parse.ts";
import { type CompiledPattern, compilePattern } from "./pattern-values.ts";
import type { Quoter } from "./quoters.ts";
import { factsOfScript, GAP, quotersBetween } from "./shell-scanner.ts";
import { TemplateError } from "./template-error.ts";

export type { TemplateContext };
export { TemplateError };

const MAX_TEMPLATE_CHARACTERS = 128 * 1024;
const MAX_COMMAND_CHARACTERS = 16 * 1024 * 1024;
const MAX_COLUMNS_SHOWN = 20;

interface TemplateOptions {
  /** The input's columns; empty if it is no table. When absent, each task's own `fields` say what `{name}` is. */
  fields?: readonly string[];
  /** Without `fields`: refuse an unknown name in an expression now, though a task could have such a column. */
  knownNamesOnly?: boolean;
  /** Insert every pattern as `{q:…}` would. */
  literal?: boolean;
  /** `{seq}` is a pattern. It is in every `literal` template, since those are the ones of `hs map`. */
  numbered?: boolean;
  /** It names a file, which no shell reads, so `{q}` quotes nothing and `#` begins no comment. */
  isPath?: boolean;
}

type Mode = Required<Pick<TemplateOptions, "literal" | "numbered" | "isPath">>;

export interface Template {
  /** The task's command, or a TemplateError. A promise only if the template has a `{% %}`. */
  expand(context: TemplateContext): string | Promise<string>;
  /** Whether any pattern draws on the task's values. */
  readonly hasPattern: boolean;
  /** Whether a task's command is the same whenever, and in whichever slot, it is made. */
  readonly isFixed: boolean;
  /** Its shell text without the values. Absent if a value is itself a command, as in `{}` and `cd work && {}`. */
  readonly source: string | undefined;
}

/** A pattern, the way to insert its value, and the text up to the next pattern. */
interface Insertion extends CompiledPattern {
  source: string;
  quote: Quoter;
  textAfter: string;
}

/** Throws an ArgumentError for all that can be known to be wrong before there is a task. */
export function compileTemplate(text: string, options: TemplateOptions = {}): Template {
  const { fields, literal = false, numbered = literal, isPath = false } = options;
  const mode = { literal, numbered, isPath };
  if (text.length > MAX_TEMPLATE_CHARACTERS) throw new ArgumentError("Bad template: it is longer than 128 KiB");
  if (text.includes("\0")) throw new ArgumentError("Bad template: it holds a NUL character, which no command can");
  if (fields) refuseMissingColumns(text, fields, numbered);
  const template = compileForColumns(text, fields ?? (options.knownNamesOnly ? [] : "unknown"), mode);
  if (fields) return template;

  // Which braces are patterns depends on the columns, and rows in a run nearly always have the same ones.
  let latest = { key: "[]", template };
  return {
    hasPattern: template.hasPattern,
    isFixed: template.isFixed,
    source: template.source,
    expand(context) {
      if (!context.fields) return template.expand(context);
      const columns = Object.keys(context.fields);
      const key = JSON.stringify(columns);
      if (key !== latest.key) latest = { key, template: compileForTask(text, columns, mode) };
      return latest.template.expand(context);
    },
  };
}

/** What is wrong for one task's columns is that task's failure. */
function compileForTask(text: string, columns: readonly string[], options: Mode): Template {
  try {
    return compileForColumns(text, columns, options);
  } catch (error) {
    throw error instanceof ArgumentError ? new TemplateError(error.message) : error;
  }
}

function refuseMissingColumns(text: string, columns: readonly string[], numbered: boolean): void {
  for (const segment of parseTemplate(text, columns, numbered)) {
    if (!("pattern" in segment) || segment.pattern.kind !== "column" || columns.includes(segment.pattern.name))
      continue;
    const shown = columns.slice(0, MAX_COLUMNS_SHOWN).map(excerpt).join(", ");
    const problem =
      columns.length === 0
        ? "is no pattern, and the input has no columns"
        : `names no column of the input, which has ${shown}${columns.length > MAX_COLUMNS_SHOWN ? ", …" : ""}`;
    throw new ArgumentError(
      `Bad template: ${excerpt(segment.source)} ${problem} (double the braces to keep it as text)`,
    );
  }
}

function compileForColumns(
  text: string,
  known: readonly string[] | "unknown",
  { literal, numbered, isPath }: Mode,
): Template {
  const columns = known === "unknown" ? [] : known;
  const pieces = [""];
  const patterns: PatternSegment[] = [];
  for (const segment of parseTemplate(text, columns, numbered)) {
    if ("text" in segment) pieces[pieces.length - 1] += segment.text;
    else {
      patterns.push(segment);
      pieces.push("");
    }
  }
  const quoters = literal || patterns.some(({ quoted }) => quoted) ? quotersBetween(pieces) : [];
  const insertions = patterns.map(({ source, pattern, quoted }, i): Insertion => {
    const compiled = compilePattern(pattern, { quoted: quoted || literal, literal, columns: known });
    const quote = (quoted || literal) && !isPath ? (quoters[i] as Quoter) : verbatim;
    return { ...compiled, source, quote, textAfter: pieces[i + 1] as string };
  });
  const expand = patterns.some(({ pattern }) => pattern.kind === "command") ? expandInTurn : expandAtOnce;
  const source = pieces.join(GAP);
  const holdsCommands =
    !literal && patterns.some(({ quoted }) => !quoted) && factsOfScript(source).programs.includes(GAP);
  const isForLines = !literal && !isPath && columns.length === 0 && text !== "{}";
  const dropsComment = isForLines && wouldTakeComment(pieces, patterns, ["args", "path", "slice"]);
  if (isForLines && !dropsComment && wouldTakeComment(pieces, patterns, ["expression"])) {
    for (const [i, { pattern, quoted }] of patterns.entries()) {
      if (pattern.kind === "expression" && !quoted) insertions[i] = passingNoComment(insertions[i] as Insertion);
    }
  }
  return {
    source: holdsCommands ? undefined : source,
    hasPattern: insertions.some(({ drawsOnTask }) => drawsOnTask),
    isFixed: patterns.every(({ pattern: { kind } }) => kind !== "slot" && kind !== "command" && kind !== "expression"),
    expand: (context) =>
      expand(
        pieces[0] as string,
        insertions,
        dropsComment && context.args.includes("#") ? { ...context, args: withoutComment(context.args) } : context,
      ),
  };
}

/** An expression may read a line's comment. If it would pass that on to the shell, it gets the line without. */
function passingNoComment(insertion: Insertion): Insertion {
  const value = (context: TemplateContext): string[] => {
    const words = insertion.value(context) as string[];
    if (!context.args.includes("#") || words.every((word) => withoutComment(word) === word)) return words;
    return insertion.value({ ...context, args: withoutComment(context.args) }) as string[];
  };
  return { ...insertion, value };
}

const verbatim: Quoter = (words) => words.join(" ");

function expandAtOnce(start: string, insertions: Insertion[], context: TemplateContext): string {
  let command = start;
  for (const insertion of insertions) {
    try {
      command = append(command, insertion, insertion.value(context) as string[]);
    } catch (error) {
      throw blame(insertion, error);
    }
  }
  return command;
}

async function expandInTurn(start: string, insertions: Insertion[], context: TemplateContext): Promise<string> {
  const known: Insertion[] = [];
  for (const insertion of insertions) {
    try {
      const words = await insertion.value(context);
      known.push({ ...insertion, value: () => words });
    } catch (error) {
      throw blame(insertion, error);
    }
  }
  return expandAtOnce(start, known, context);
}

function append(command: string, { quote, textAfter }: Insertion, words: readonly string[]): string {
  const value = quote(words);
  if (value.includes("\0")) throw new TemplateError("the value holds a NUL character, which no command can");
  if (command.length + value.length > MAX_COMMAND_CHARACTERS) {
    throw new TemplateError("the command would be longer than 16 MiB");
  }
  return command + value + textAfter;
}

function blame({ source }: Insertion, error: unknown): unknown {
  if (!(error instanceof TemplateError)) return error;
  return new TemplateError(`Cannot expand ${excerpt(source)}: ${error.message}`, { cause: error });
}
