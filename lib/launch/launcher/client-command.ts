/** What starts `hs client`, apart from its details. */
export interface ClientCommand {
  /** The words that start `hs`. */
  program: string[];
  args: string[];
}

export function clientArgv({ program, args }: ClientCommand, detailsSource: string): string[] {
  return [...program, "client", `--ticket=${detailsSource}`, ...args];
}
