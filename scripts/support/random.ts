export interface Random {
  chance(probability: number): boolean;
  /** Both ends included. */
  int(lowest: number, highest: number): number;
  pick<T>(choices: readonly T[]): T;
}

/** Mulberry32: one seed always gives the same numbers. */
export function seededRandom(seed: number): Random {
  let state = seed;
  const next = (): number => {
    state = (state + 0x6d2b79f5) | 0;
    let t = Math.imul(state ^ (state >>> 15), state | 1);
    t ^= t + Math.imul(t ^ (t >>> 7), t | 61);
    return ((t ^ (t >>> 14)) >>> 0) / 2 ** 32;
  };
  const int = (lowest: number, highest: number): number => lowest + Math.floor(next() * (highest - lowest + 1));
  return {
    chance: (probability) => next() < probability,
    int,
    pick: <T>(choices: readonly T[]) => choices[int(0, choices.length - 1)] as T,
  };
}
