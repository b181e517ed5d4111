import { shellQuote } from "../system/shell-quote.ts";
import { excerpt } from "../units/excerpt.ts";
import { TemplateError } from "./template-error.ts";

/** Writes words so that the shell reads them literally at one place in a command. */
export type Quoter = (words: readonly string[]) => string;

const RESERVED_WORD = /^(?:if|then|else|elif|fi|do|done|case|esac|while|until|for|in|function|select|coproc)$/;

/** Outside quotes. Safe words stay as they are, which lets the client skip the shell. */
export const bare: Quoter = (words) =>
  words.map((word) => (shellQuote(word) === word && !RESERVED_WORD.test(word) ? word : alwaysQuoted([word]))).join(" ");

/** Outside quotes, beside text that would give even a safe word a meaning: `~{q}`, `$A{q}`, `{q}>file`. */
export const alwaysQuoted: Quoter = (words) => words.map((word) => `'${inSingleQuotes([word])}'`).join(" ");

/** A backslash is parted from a newline, since bash joins such lines in a here-document even inside quotes. */
export const inSingleQuotes: Quoter = (words) => words.join(" ").replaceAll("'", "'\\''").replaceAll("\\\n", "\\''\n");

export const inDoubleQuotes: Quoter = (words) => words.join(" ").replace(/[\\"$`]/g, "\\$&");

/** In `$'…'`, which not every `/bin/sh` knows: a backslash or a quote is written outside it. */
export const inDollarQuotes: Quoter = (words) =>
  /[\\']/.test(words.join(" ")) ? `'${alwaysQuoted([words.join(" ")])}$'` : words.join(" ");

/** In the inner quotes of `"${name:-"word"}"`, where bash still looks for `{a,b}` and `<(`. */
export const inNestedQuotes: Quoter = (words) =>
  inDoubleQuotes(words)
    .replaceAll("{", '"{"')
    .replace(/([<>])\(/g, '$1""(');

/** In the word of `"${name:-word}"`, where a bare `}` would end the expansion. */
export const inQuotedParameter: Quoter = (words) => `"${inNestedQuotes(words)}"`;

export const inComment: Quoter = (words) => words.join(" ").replaceAll("\n", " ");

/** Arithmetic has no quoting, and some shells run commands that they find in an operand. */
export const inArithmetic: Quoter = (words) => {
  const text = words.join(" ");
  if (!/^[-+]?\d+$/.test(text)) throw new TemplateError(`${excerpt(text)} is not a whole number, as $((…)) needs`);
  return text;
};

export function inHereDocument(delimiter: string, expands: boolean): Quoter {
  return (words) => {
    const text = words.join(" ");
    if (text.split("\n").some((line) => line.replace(/^\t+/, "") === delimiter)) {
      throw new TemplateError(`${excerpt(text)} would end the here-document early`);
    }
    return expands ? text.replace(/[\\$`]/g, "\\$&") : text;
  };
}

/** The shell takes one level of backslashes off the text between backticks before it parses that text. */
export function inBackticks(inner: Quoter, doubleQuoted: boolean): Quoter {
  return (words) => inner(words).replace(doubleQuoted ? /[\\$`"]/g : /[\\$`]/g, "\\$&");
}

export function prefixed(prefix: string, quoter: Quoter): Quoter {
  return (words) => prefix + quoter(words);
}
