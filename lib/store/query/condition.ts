import { ArgumentError } from "../../errors.ts";
import { excerpt } from "../../units/excerpt.ts";
import { parseDay } from "../../units/moment.ts";
import type { SqlValue } from "../database.ts";
import { toSqlTime } from "../sql-time.ts";
import { parseFieldValue } from "./field-value.ts";
import { type FieldName, type FieldType, fieldOf, parseFieldName } from "./fields.ts";
import { portablePattern } from "./pattern.ts";

export type Comparison = "==" | "!=" | ">" | ">=" | "<" | "<=";

export type Condition = { field: FieldName } & (
  | { operator: Comparison; value: SqlValue }
  | { operator: "~" | "!~"; pattern: string }
  | { operator: "within" | "outside"; start: string; end: string }
);

// No lone `=`: in `hs update -w COND cores=4` a change would pass for a condition.
const CONDITION = /^(\w+)\s*(==|!=|>=|<=|!~|[><~])(.*)$/s;
/** The types whose values read the same as text on both databases. */
const MATCHABLE: readonly FieldType[] = ["text", "id", "integer"];

/** Reads `FIELD OPERATOR VALUE`, such as `exit_status != 0` or `args ~ \.gz$`. */
export function parseCondition(text: string): Condition {
  try {
    const [, name, operator = "", value = ""] = CONDITION.exec(text.trim()) ?? [];
    if (name === undefined)
      throw new ArgumentError("write FIELD, one of == != > >= < <= ~, and a value, all in one pair of quotes");
    const field = parseFieldName(name);
    if (operator === "~" || operator === "!~") return parseMatch(field, operator, value.trim());
    return parseComparison(field, operator as Comparison, value.trim());
  } catch (error) {
    if (!(error instanceof ArgumentError)) throw error;
    throw new ArgumentError(`Bad condition ${excerpt(text)}: ${error.message}`);
  }
}

function parseMatch(field: FieldName, operator: "~" | "!~", pattern: string): Condition {
  if (!MATCHABLE.includes(fieldOf(field).type)) {
    const instead = field === "tag" ? "use --with-tag" : `compare ${field} with == or <`;
    throw new ArgumentError(`~ matches text, ids and whole numbers (${instead})`);
  }
  return { field, operator, pattern: portablePattern(pattern) };
}

function parseComparison(field: FieldName, operator: Comparison, text: string): Condition {
  const isEquality = operator === "==" || operator === "!=";
  const day = isEquality && fieldOf(field).type === "time" ? parseDay(text) : undefined;
  if (day) {
    const [start, end] = [toSqlTime(day.startAt), toSqlTime(day.endAt)];
    return { field, operator: operator === "==" ? "within" : "outside", start, end };
  }
  const value = parseFieldValue(field, text);
  if (value === null && !isEquality) throw new ArgumentError("null goes with == or != only");
  return { field, operator, value };
}
