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
    const read = fields[name] as (item: T) => SqlValue | undefined;
    const first = items.length > 0 ? read(items[0] as T) : undefined;
    const absent = defaults[name] ?? null;
    let values: SqlValue[] | undefined;
    for (let i = 1; i < items.length; i++) {
      const value = read(items[i] as T);
      if (value !== first) values ??= Array<SqlValue>(i).fill(first ?? absent);
      values?.push(value ?? absent);
    }
    const column = values ?? first;
    if (column !== undefined) columns[name] = column;
  }
  return columns;
}
