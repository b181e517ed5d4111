/** Where the groups of one domain stand. A domain is a run's own source, or all submitted sources together. */
export interface Domain {
  /** The lowest group with an unfinished task. */
  lowest: number;
  /** The lowest group with a final failure; `Infinity` for none. */
  failed: number;
  /** Input is still being read, and may bring a lower group. */
  growing: boolean;
}

/** The one group whose tasks may start, or else the failed group that keeps all others back. */
export function judgeGroups({ lowest, failed, growing }: Domain): { openGroup?: number; failedGroup?: number } {
  if (growing && lowest > 0) return {};
  return failed < lowest ? { failedGroup: failed } : { openGroup: lowest };
}
