/** One word that `/bin/sh` reads back as exactly `text`. */
export function shellQuote(text: string): string {
  return /^[\w@%+:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** A command line that keeps the grouping of `words`. After the first word, `a=b` needs no quotes. */
export function shellJoin(words: readonly string[]): string {
  return words.map((word, i) => (i > 0 && /^[\w@%+:,./=-]+$/.test(word) ? word : shellQuote(word))).join(" ");
}
