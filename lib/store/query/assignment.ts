import { ArgumentError } from "../../errors.ts";
import { excerpt } from "../../units/excerpt.ts";
import type { SqlValue } from "../database.ts";
import { parseFieldValue } from "./field-value.ts";
import { type FieldName, fieldOf } from "./fields.ts";

/** What the narrowest column holds. */
const MAX_INTEGER = 2 ** 31 - 1;

/** The value that `text` gives a field in an update, if the field may have it. */
export function parseAssignment(name: FieldName, text: string): SqlValue {
  const { type, required, fixed, min = -MAX_INTEGER } = fieldOf(name);
  if (fixed) throw new ArgumentError(`The field ${name} cannot be changed`);
  if (type === "tags") throw new ArgumentError("Tags are changed one at a time (write KEY:VALUE, or --remove-tag KEY)");
  try {
    const value = parseFieldValue(name, text);
    if (value === null && required) throw new ArgumentError("it cannot be null");
    if (typeof value !== "number") return value;
    if (value < min) throw new ArgumentError(`${excerpt(text)} must be at least ${min}`);
    if (value > MAX_INTEGER && type !== "bytes") throw new ArgumentError(`${excerpt(text)} is too large`);
    if (name === "gpus" && value > 1 && !Number.isInteger(value)) {
      throw new ArgumentError(`${excerpt(text)} is neither a whole number of GPUs nor a fraction of one`);
    }
    return value;
  } catch (error) {
    throw error instanceof ArgumentError ? new ArgumentError(`Bad value for ${name}: ${error.message}`) : error;
  }
}
