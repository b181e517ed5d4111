import { ArgumentError } from "../../errors.ts";
import { excerpt } from "../../units/excerpt.ts";

// SQLite matches with JavaScript's engine and Postgres with its own, and the two disagree on `\b`, `\w`, `[[:alpha:]]`
// and stray braces. So a pattern is rewritten into the part of the syntax that both read alike.

const MAX_PATTERN_LENGTH = 1000;
/** Postgres's own limit. */
const MAX_REPEAT = 255;
const IGNORE_CASE = "(?i)";

const WORD = "0-9A-Za-z_";
const SPACE = "\\t-\\r ";
const SHORTHANDS: Record<string, string> = { d: "0-9", w: WORD, s: SPACE };
const CONTROLS: Record<string, string> = { t: "\t", n: "\n", r: "\r", f: "\f", v: "\v" };
const ASSERTIONS: Record<string, string> = {
  A: "^",
  Z: "$",
  b: `(?:(?<=[${WORD}])(?![${WORD}])|(?<![${WORD}])(?=[${WORD}]))`,
  B: `(?:(?<=[${WORD}])(?=[${WORD}])|(?<![${WORD}])(?![${WORD}]))`,
};
const NAMED_CLASSES = new Map([
  ["alnum", "0-9A-Za-z"],
  ["alpha", "A-Za-z"],
  ["blank", "\\t "],
  ["digit", "0-9"],
  ["lower", "a-z"],
  ["punct", "!-/:-@\\u005b-`\\u007b-~"],
  ["space", SPACE],
  ["upper", "A-Z"],
  ["xdigit", "0-9A-Fa-f"],
]);

const ESCAPE = String.raw`\\(?:x[\da-fA-F]{2}|.?)`;
const SET_ITEM = String.raw`\[:\w+:\]|${ESCAPE}`;
const TOKENS = new RegExp(
  String.raw`\[\^?(?=(\]?(?:${SET_ITEM}|[^\]])*))\1\]|${ESCAPE}|\(\?<?.?|\{(?:\d+,?\d*|,\d+)\}|.`,
  "gsu",
);
const SET_ITEMS = new RegExp(`${SET_ITEM}|.`, "gsu");

/** The same regular expression in a form for `matchesPattern` and for Postgres's `~`. */
export function portablePattern(pattern: string): string {
  try {
    if (pattern.length > MAX_PATTERN_LENGTH) throw new Error(`the limit is ${MAX_PATTERN_LENGTH} characters`);
    const flag = pattern.startsWith(IGNORE_CASE) ? IGNORE_CASE : "";
    const portable = flag + pattern.slice(flag.length).replace(TOKENS, rewriteToken);
    compile(portable);
    return portable;
  } catch (error) {
    const reason = (error as Error).message.replace("Invalid regular expression: ", "");
    throw new ArgumentError(`${excerpt(pattern)} is not a regular expression: ${reason}`);
  }
}

const compiled = new Map<string, RegExp>();
const MAX_COMPILED = 100;

/** SQLite's `regexp` function. */
export function matchesPattern(pattern: string, text: string | number | null): 0 | 1 {
  let expression = compiled.get(pattern);
  if (!expression) {
    if (compiled.size >= MAX_COMPILED) compiled.clear();
    expression = compile(pattern);
    compiled.set(pattern, expression);
  }
  return text !== null && expression.test(String(text)) ? 1 : 0;
}

function compile(portable: string): RegExp {
  return portable.startsWith(IGNORE_CASE)
    ? new RegExp(portable.slice(IGNORE_CASE.length), "isu")
    : new RegExp(portable, "su");
}

function rewriteToken(token: string): string {
  if (token === "[") throw new Error("a [ is not closed");
  if (token.startsWith("[")) return rewriteSet(token);
  if (token.startsWith("\\")) {
    const letter = token.slice(1);
    const members = SHORTHANDS[letter.toLowerCase()];
    if (members) return `[${letter in SHORTHANDS ? "" : "^"}${members}]`;
    return ASSERTIONS[letter] ?? escapedLiteral(token);
  }
  if (token.startsWith("(?")) {
    if (!/^\(\?(?::|<?[=!])$/.test(token)) throw new Error(`groups that begin ${excerpt(token)} are not supported`);
    return token;
  }
  if (token.startsWith("{") && token.length > 1) {
    if (token.match(/\d+/g)?.some((count) => Number(count) > MAX_REPEAT)) {
      throw new Error(`a repeat count may be at most ${MAX_REPEAT}`);
    }
    return token.replace("{,", "{0,");
  }
  return ".^$*+?()|".includes(token) ? token : literal(token);
}

function rewriteSet(token: string): string {
  const opening = token.startsWith("[^") ? "[^" : "[";
  const items = token.slice(opening.length, -1).match(SET_ITEMS) ?? [];
  if (items.length === 0) throw new Error("a [ is not closed");
  let members = "";
  for (let i = 0; i < items.length; i++) {
    const [item = "", next, last] = items.slice(i, i + 3);
    const named = classMembers(item);
    if (named) members += named;
    else if (next === "-" && last !== undefined && !classMembers(last)) {
      members += `${setLiteral(item)}-${setLiteral(last)}`;
      i += 2;
    } else members += setLiteral(item);
  }
  return `${opening}${members}]`;
}

function classMembers(item: string): string | undefined {
  if (!item.startsWith("[:")) return item.startsWith("\\") ? SHORTHANDS[item.slice(1)] : undefined;
  const members = NAMED_CLASSES.get(item.slice(2, -2));
  if (!members) throw new Error(`${item} is not a class of characters`);
  return members;
}

function setLiteral(item: string): string {
  return item.startsWith("\\") ? escapedLiteral(item) : literal(item);
}

function escapedLiteral(token: string): string {
  const body = token.slice(1);
  if (body === "") throw new Error("it ends in a backslash");
  if (/^x../.test(body)) return `\\u00${body.slice(1)}`;
  if (/^[0-9A-Za-z]$/.test(body) && !CONTROLS[body]) throw new Error(`${token} is not supported here`);
  return literal(CONTROLS[body] ?? body);
}

function literal(character: string): string {
  const code = character.codePointAt(0) ?? 0;
  return code > 0x7f || /\w/.test(character) ? character : `\\u${code.toString(16).padStart(4, "0")}`;
}
