import { ArgumentError } from "../errors.ts";
import { excerpt } from "../units/excerpt.ts";

const PATTERNS: Record<string, string> = { "{/.}": "{/-}", "{//}": "{.}", "{%}": "{slot}", "{#}": "$TASK_ID" };
/** A number counts only at the start of a word, which spares `${1}` and the `a{2}` of a regular expression. */
const PARALLEL_PATTERN = /(?<!\$)\{(?:\/\.|\/\/|%|#)\}|(?<=^|[\s"'=/])\{([1-9])\}/;

/** Advice for a command that holds one of GNU parallel's patterns, which pass through here as plain text. */
export function patternAdvice(command: string): string | undefined {
  const [pattern, position] = PARALLEL_PATTERN.exec(command) ?? [];
  if (pattern === undefined) return undefined;
  return `${pattern} is plain text here; for GNU parallel's, write ${PATTERNS[pattern] ?? `{[${Number(position) - 1}]}`}`;
}

/** GNU parallel's `--tag` takes no value, so here it would take the first word of the command and run the rest. */
export function tagWithColon(word: string): string {
  if (/^[^\s:]+:/.test(word)) return word;
  throw new ArgumentError(`${excerpt(word)} is not KEY:VALUE (GNU parallel's --tag is --label here)`);
}
