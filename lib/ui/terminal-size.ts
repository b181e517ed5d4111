export interface TerminalSize {
  columns: number;
  rows: number;
}

/** The size now. A terminal that reports none, as under `script` or over a serial line, is taken for 80 by 24. */
export function terminalSize(stream: NodeJS.WriteStream): TerminalSize {
  // The stream updates its own figures on SIGWINCH, which may be after our listener has run.
  (stream as { _refreshSize?(): void })._refreshSize?.();
  return { columns: stream.columns || 80, rows: stream.rows || 24 };
}
