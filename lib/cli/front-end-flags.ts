import { defineFlags, integer } from "./framework/mod.ts";

/** What `hs` adds to the options of sbatch, srun and ssched. */
export const frontEndFlags = defineFlags({
  slots: {
    value: "NUM",
    parse: integer({ min: 1, max: 1_000_000 }),
    defaultHelp: "one for each CPU of the allocation, or of this machine",
    help: "Most tasks to run at a time",
  },
  restart: { help: "Run only what the same command left unfinished" },
});
