/** `npm run fuzz` sets both. Without them every property test is short, and the same each time. */
const SEED = Number(process.env.FUZZ_SEED || 1);
const SCALE = Number(process.env.FUZZ_SCALE || 1);

/** fast-check's parameters for a property that the ordinary suite tries `runs` times. */
export function seeded(runs = 300): { seed: number; numRuns: number } {
  return { seed: SEED, numRuns: Math.ceil(runs * SCALE) };
}
