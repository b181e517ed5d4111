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
 * All rows have the same names. A column that is always undefined is left out
 * and one that never varies becomes a single value: most batches then need a few lists only.
 */
export function toColumns(rows: PartialRow[], defaults: Record<string, SqlValue> = {}): Columns {
  const columns: Columns = {};
  for (const [name, first] of Object.entries(rows[0] ?? {})) {
    const values = varies(rows, name) ? valuesOf(rows, name, defaults[name] ?? null) : first;
    if (values !== undefined) columns[name] = values;
  }
  return columns;
}

function varies(rows: PartialRow[], name: string): boolean {
  const first = rows[0]?.[name];
  for (let i = 1; i < rows.length; i++) if ((rows[i] as PartialRow)[name] !== first) return true;
  return false;
}

function valuesOf(rows: PartialRow[], name: string, absent: SqlValue): SqlValue[] {
  const values: SqlValue[] = [];
  for (let i = 0; i < rows.length; i++) values.push((rows[i] as PartialRow)[name] ?? absent);
  return values;
}
