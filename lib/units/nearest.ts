const MAX_WORD_LENGTH = 100;

/** The candidate that `word` is most likely a slip for, if any is close. */
function nearest(word: string, candidates: Iterable<string>): string | undefined {
  if (word.length > MAX_WORD_LENGTH) return undefined;
  const bare = (text: string): string => text.toLowerCase().replace(/^-+/, "");
  const typed = bare(word);
  const allowed = typed.length < 3 ? 0 : Math.min(3, Math.ceil(typed.length / 4));
  let best: string | undefined;
  let bestDistance = allowed + 1;
  for (const candidate of candidates) {
    const name = bare(candidate);
    const related = typed.length > 2 && name.length > 2 && (name.includes(typed) || typed.startsWith(name));
    const distance = Math.min(editDistance(typed, name), related ? allowed + 0.5 : Number.POSITIVE_INFINITY);
    if (distance < bestDistance) [best, bestDistance] = [candidate, distance];
  }
  return best;
}

/** ` (did you mean X?)`, or else ` (OTHERWISE)`, to end a message with. */
export function suggestion(word: string, candidates: Iterable<string>, otherwise?: string): string {
  const match = nearest(word, candidates);
  if (match !== undefined) return ` (did you mean ${match}?)`;
  return otherwise === undefined ? "" : ` (${otherwise})`;
}

/** Insertions, deletions, substitutions and swaps of neighbours. */
function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  const at = (i: number, j: number): number => rows[i]?.[j] ?? Number.POSITIVE_INFINITY;
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    rows.push(row);
    for (let j = 1; j <= b.length; j++) {
      const swap = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? at(i - 2, j - 2) + 1 : Number.POSITIVE_INFINITY;
      row.push(Math.min(at(i - 1, j) + 1, at(i, j - 1) + 1, at(i - 1, j - 1) + Number(a[i - 1] !== b[j - 1]), swap));
    }
  }
  return at(a.length, b.length);
}
