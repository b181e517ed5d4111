import type { Columns, SqlValue } from "./database.ts";

interface SplitColumns {
  /** Quoted, the shared columns first. */
  names: string[];
  shared: SqlValue[];
  lists: SqlValue[][];
  rowCount: number;
}

/** Sets apart the columns that are the same in every row, so that they are sent once. */
export function splitColumns(columns: Columns): SplitColumns {
  const sharedNames: string[] = [];
  const listNames: string[] = [];
  const shared: SqlValue[] = [];
  const lists: SqlValue[][] = [];
  for (const name in columns) {
    const value = columns[name] as SqlValue | SqlValue[];
    if (Array.isArray(value)) {
      listNames.push(`"${name}"`);
      lists.push(value);
    } else {
      sharedNames.push(`"${name}"`);
      shared.push(value);
    }
  }
  return { names: [...sharedNames, ...listNames], shared, lists, rowCount: lists[0]?.length ?? 0 };
}

/** Undefined stands for the column's default. */
export type PartialRow = Record<string, SqlValue | undefined>;

/**
 * All rows have the same names in the same order. A column that is always undefined is left out
 * and one that never varies becomes a single value: most batches then need a few lists only.
 */
export function toColumns(rows: PartialRow[], defaults: Record<string, SqlValue> = {}): Columns {
  const table = rows.map<(SqlValue | undefined)[]>(Object.values);
  const columns: Columns = {};
  for (const [at, [name, first]] of Object.entries(rows[0] ?? {}).entries()) {
    const values = valuesIfVarying(table, at, defaults[name] ?? null) ?? first;
    if (values !== undefined) columns[name] = values;
  }
  return columns;
}

function valuesIfVarying(table: (SqlValue | undefined)[][], at: number, absent: SqlValue): SqlValue[] | undefined {
  const first = table[0]?.[at];
  let same = 1;
  while (same < table.length && table[same]?.[at] === first) same++;
  if (same === table.length) return undefined;
  const values: SqlValue[] = [];
  for (let row = 0; row < table.length; row++) values.push(table[row]?.[at] ?? absent);
  return values;
}
