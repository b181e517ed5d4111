/** Lines in which the cells of `rows` line up. `alignment` has an `l` or an `r` for each column. */
export function alignColumns(rows: string[][], alignment: string): string[] {
  const widths = [...alignment].map((_, i) => Math.max(0, ...rows.map((row) => Bun.stringWidth(row[i] ?? ""))));
  const pad = (cell: string, i: number): string => {
    const gap = " ".repeat((widths[i] ?? 0) - Bun.stringWidth(cell));
    return alignment[i] === "r" ? gap + cell : cell + gap;
  };
  return rows.map((row) => row.map(pad).filter(Boolean).join("  ").trimEnd());
}

/** `line`, colours kept, cut to fit `columns`. */
export function clip(line: string, columns: number): string {
  const cut = Bun.sliceAnsi(line, 0, columns, "…");
  // A wide character that starts in the last column is kept whole.
  return Bun.stringWidth(cut) > columns ? Bun.sliceAnsi(line, 0, columns - 1, "…") : cut;
}
