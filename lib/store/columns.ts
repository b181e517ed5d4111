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

/**
 * Adds to `columns` the values that `fields` read from `items`. A column that is always undefined is left out and
 * one that never varies becomes a single value: most batches then need a few lists only.
 */
export function addColumns<T>(
  columns: Columns,
  items: readonly T[],
  fields: Record<string, (item: T) => SqlValue | undefined>,
  defaults: Record<string, SqlValue> = {},
): Columns {
  for (const name in fields) {
    const values = items.map(fields[name] as (item: T) => SqlValue | undefined);
    const first = values[0];
    if (values.some((value) => value !== first)) {
      const absent = defaults[name] ?? null;
      columns[name] = values.map((value) => value ?? absent);
    } else if (first !== undefined) columns[name] = first;
  }
  return columns;
}
