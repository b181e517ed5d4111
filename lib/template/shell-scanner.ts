import { ArgumentError } from "../errors.ts";
import type { Quoter } from "./quoters.ts";
import * as quoters from "./quoters.ts";

/** Stands for a value. No command can hold this character. */
const GAP = "\0";
const MAX_NESTING = 100;
/** An empty command substitution: it parts a `$` from what follows where quotes cannot. */
const NOTHING = "``";
const HERE_OPERATOR = /<<(-?)[ \t]*((?:'[^'\0]*'|"[^"\0]*"|\\[^\0]|[^\s;&|<>()'"\\\0])+)/y;
const NAME = /[A-Za-z_]\w*/y;

interface HereDocument {
  delimiter: string;
  expands: boolean;
  stripsTabs: boolean;
}

/** For each gap between `pieces` of shell text, the way to quote a value there. */
export function quotersBetween(pieces: readonly string[]): Quoter[] {
  return new ShellScanner(pieces.join(GAP), 0).script();
}

/** Follows as much of the shell's grammar as decides quoting. Text that the shell will refuse is let through. */
class ShellScanner {
  private at = 0;
  private readonly found: Quoter[] = [];
  private readonly hereDocuments: HereDocument[] = [];

  constructor(
    private readonly text: string,
    private depth: number,
  ) {}

  script(): Quoter[] {
    this.commands(false);
    return this.found;
  }

  /** Reads to the end of the text, or of the `$(…)` that has just begun. */
  private commands(substituted: boolean): void {
    const open: ("(" | "case")[] = [];
    let startsCommand = true;
    while (this.at < this.text.length) {
      const char = this.text[this.at] as string;
      if (char === "#") this.until("\n", quoters.inComment, false);
      else if (this.text.startsWith("<<", this.at)) this.hereOperator();
      else if (/[ \t\n;&|<>()]/.test(char)) {
        this.at++;
        if (char === "\n") this.hereBodies();
        if (char === "(") open.push(char);
        // A pattern of `case` ends in a parenthesis that closes nothing.
        if (char === ")" && open.at(-1) !== "case" && !open.pop() && substituted) return;
        if (!/[ \t]/.test(char)) startsCommand = !/[<>]/.test(char);
      } else {
        const word = this.word(/[ \t\n;&|<>()]/);
        if (startsCommand && word === "case") open.push(word);
        if (startsCommand && word === "esac" && open.at(-1) === "case") open.pop();
        startsCommand &&= /^(?:if|then|else|elif|do|while|until|[!{])$/.test(word);
      }
    }
  }

  /** `forced` is the quoter for every value outside quotes, where the word is part of a `${…}`. */
  private word(ending: RegExp, forced?: Quoter): string {
    const start = this.at;
    let special = false;
    while (this.at < this.text.length && !ending.test(this.text[this.at] as string)) {
      const char = this.text[this.at++] as string;
      special ||= "~{[$".includes(char);
      if (char === GAP) {
        const joins = /^(?:[\d\0]*[<>]|=)/.test(this.text.slice(this.at, this.at + 8));
        this.found.push(forced ?? (special || joins ? quoters.alwaysQuoted : quoters.bare));
      } else if (char === "\\") {
        // Before a newline the backslash vanishes, as it would before any character of the value.
        if (!this.gap(quoters.prefixed("\n", quoters.alwaysQuoted))) this.at++;
      } else if (char === "'") this.until("'", quoters.inSingleQuotes);
      else if (char === '"') this.expanding('"', quoters.inDoubleQuotes);
      else if (char === "`") this.backticks(false);
      else if (char === "$" && this.take("'")) this.dollarQuotes();
      else if (char === "$") this.dollar(quoters.alwaysQuoted, false);
    }
    return this.text.slice(start, this.at);
  }

  /** Text in which only `\`, `$` and backticks are special, up to `closer` or the end. */
  private expanding(closer: '"' | "}" | undefined, quoter: Quoter): void {
    while (this.at < this.text.length) {
      const char = this.text[this.at++];
      if (char === closer) return;
      if (char === GAP) this.found.push(quoter);
      else if (char === "\\" && !this.gap(quoters.prefixed("\\", quoter))) this.at++;
      else if (char === '"' && closer === "}") this.expanding('"', quoters.inNestedQuotes);
      else if (char === "`") this.backticks(closer !== undefined);
      else if (char === "$") this.dollar(quoter, true);
    }
  }

  private dollar(quoter: Quoter, inQuotes: boolean): void {
    if (++this.depth > MAX_NESTING) {
      throw new ArgumentError(`Bad template: shell substitutions nest more than ${MAX_NESTING} deep`);
    }
    if (this.take("((")) this.arithmetic();
    else if (this.take("(")) this.commands(true);
    else if (this.take("{")) this.parameter(inQuotes);
    else if (!this.take("$")) {
      NAME.lastIndex = this.at;
      const named = NAME.test(this.text);
      if (named) this.at = NAME.lastIndex;
      // The value must not go on with the variable's name.
      if (quoter === quoters.inDoubleQuotes) this.gap(quoters.prefixed('""', quoter));
      else if (inQuotes || !named) this.gap(quoters.prefixed(NOTHING, quoter));
    }
    this.depth--;
  }

  private parameter(inQuotes: boolean): void {
    // The pattern of `"${name%pattern}"` is read as if outside the quotes.
    if (inQuotes && !/^\w+[#%]/.test(this.text.slice(this.at, this.at + 256))) {
      this.expanding("}", quoters.inQuotedParameter);
      return;
    }
    this.word(/\}/, inQuotes ? quoters.inQuotedParameter : quoters.alwaysQuoted);
    this.at++;
  }

  private arithmetic(): void {
    for (let open = 2; open > 0 && this.at < this.text.length; ) {
      const char = this.text[this.at++];
      if (char === GAP) this.found.push(quoters.inArithmetic);
      else if (char === "(") open++;
      else if (char === ")") open--;
      else if (char === "`") this.backticks(false);
      else if (char === "$") this.dollar(quoters.inArithmetic, true);
    }
  }

  private dollarQuotes(): void {
    while (this.at < this.text.length && !this.take("'")) {
      if (this.gap(quoters.inDollarQuotes)) continue;
      if (this.take("\\") && this.gap(quoters.prefixed("\\", quoters.inDollarQuotes))) continue;
      this.at++;
    }
  }

  private backticks(doubleQuoted: boolean): void {
    const escapable = doubleQuoted ? /[\\$`"]/ : /[\\$`]/;
    const prefixes: string[] = [];
    let body = "";
    while (this.at < this.text.length && !this.take("`")) {
      const backslash = this.take("\\");
      const char = this.text[this.at++] ?? "";
      // A lone backslash before a value is doubled, so that it escapes nothing at this level.
      if (char === GAP) prefixes.push(backslash ? "\\" : "");
      body += backslash && !escapable.test(char) ? `\\${char}` : char;
    }
    for (const [i, inner] of new ShellScanner(body, this.depth).script().entries()) {
      this.found.push(quoters.prefixed(prefixes[i] ?? "", quoters.inBackticks(inner, doubleQuoted)));
    }
  }

  private hereOperator(): void {
    if (this.take("<<<")) return;
    HERE_OPERATOR.lastIndex = this.at;
    const [operator = "<<", dash, word] = HERE_OPERATOR.exec(this.text) ?? [];
    this.at += operator.length;
    if (word === undefined) return;
    const delimiter = word.replace(/['"\\]/g, "");
    this.hereDocuments.push({ delimiter, expands: delimiter === word, stripsTabs: dash === "-" });
  }

  private hereBodies(): void {
    for (const { delimiter, expands, stripsTabs } of this.hereDocuments.splice(0)) {
      let body = "";
      while (this.at < this.text.length) {
        const line = this.text.slice(this.at, this.indexOf("\n"));
        this.at += line.length + 1;
        if ((stripsTabs ? line.replace(/^\t+/, "") : line) === delimiter) break;
        body += `${line}\n`;
      }
      const scanner = new ShellScanner(body, this.depth);
      const quoter = quoters.inHereDocument(delimiter, expands);
      if (expands) scanner.expanding(undefined, quoter);
      else for (const char of body) if (char === GAP) scanner.found.push(quoter);
      for (const inner of scanner.found) this.found.push(inner);
    }
  }

  /** Text in which nothing is special but `closer`. */
  private until(closer: string, quoter: Quoter, takeCloser = true): void {
    for (const end = this.indexOf(closer); this.at < end; ) if (!this.gap(quoter)) this.at++;
    if (takeCloser) this.at++;
  }

  private indexOf(char: string): number {
    const index = this.text.indexOf(char, this.at);
    return index < 0 ? this.text.length : index;
  }

  private gap(quoter: Quoter): boolean {
    if (!this.take(GAP)) return false;
    this.found.push(quoter);
    return true;
  }

  private take(expected: string): boolean {
    if (!this.text.startsWith(expected, this.at)) return false;
    this.at += expected.length;
    return true;
  }
}
