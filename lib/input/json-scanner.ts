import { ArgumentError } from "../errors.ts";
import { excerpt } from "../units/excerpt.ts";
import { isTooLong } from "./read-lines.ts";

const MAX_DEPTH = 100;

/** Where the scanner is between objects: outside any array, or in one after `[`, after an object, or after a comma. */
type Place = "outside" | "opened" | "filled" | "comma";

const MOVES: Record<Place, Record<string, Place>> = {
  outside: { "{": "outside", "[": "opened" },
  opened: { "{": "filled", "]": "outside" },
  filled: { ",": "comma", "]": "outside" },
  comma: { "{": "filled" },
};

/**
 * Cuts the objects out of a JSON array or of JSON Lines as the text arrives, so that neither is held whole. It only
 * pairs brackets: what is between them is left to `JSON.parse`.
 */
export class JsonObjectScanner {
  /** The line on which the current object starts, or between objects the line being read. */
  lineNumber = 1;
  #linesInObject = 0;
  #place: Place = "outside";
  #depth = 0;
  #inString = false;
  #escaped = false;
  #partial = "";
  #previous = "";

  /** The line that the text so far ends on. */
  get lastLineNumber(): number {
    return this.lineNumber + this.#linesInObject;
  }

  *write(text: string): Iterable<string> {
    let start = 0;
    for (let i = 0; i < text.length; i++) {
      const character = text.charAt(i);
      const endsLine = character === "\r" || (character === "\n" && this.#previous !== "\r");
      this.#previous = character;
      if (this.#depth === 0) {
        if (endsLine) this.lineNumber++;
        this.#stepBetweenObjects(character);
        start = i;
        continue;
      }
      if (endsLine) this.#linesInObject++;
      this.#stepInObject(character, endsLine);
      if (this.#depth > 0) continue;
      yield this.#extend(text.slice(start, i + 1));
      this.#partial = "";
      this.lineNumber += this.#linesInObject;
      this.#linesInObject = 0;
    }
    if (this.#depth > 0) this.#partial = this.#extend(text.slice(start));
  }

  end(): void {
    if (this.#depth > 0) throw new ArgumentError("the object is never closed");
    if (this.#place !== "outside") throw new ArgumentError("the array is never closed");
  }

  #extend(text: string): string {
    const object = this.#partial + text;
    if (isTooLong(object)) {
      throw new ArgumentError("the object is longer than the limit of 1 MiB (for an array inside it, write FILE@path)");
    }
    return object;
  }

  #stepBetweenObjects(character: string): void {
    if (character.trim() === "") return;
    const next = MOVES[this.#place][character];
    if (!next) {
      const expected = this.#place === "filled" ? "a comma or ]" : "an object";
      throw new ArgumentError(`expected ${expected} and found ${excerpt(character)}`);
    }
    this.#place = next;
    if (character === "{") this.#depth = 1;
  }

  #stepInObject(character: string, endsLine: boolean): void {
    if (this.#inString) {
      if (endsLine) throw new ArgumentError("a string is not closed on its line");
      this.#inString = this.#escaped || character !== '"';
      this.#escaped = !this.#escaped && character === "\\";
    } else if (character === '"') {
      this.#inString = true;
    } else if (character === "{" || character === "[") {
      if (++this.#depth > MAX_DEPTH) throw new ArgumentError(`nested deeper than the limit of ${MAX_DEPTH}`);
    } else if (character === "}" || character === "]") {
      this.#depth--;
    }
  }
}
