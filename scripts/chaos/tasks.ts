import type { Random } from "../support/random.ts";

/** How often the runs are told to try a task. */
export const ATTEMPTS = 3;
const POISON_EVERY = 20_000;

export interface PlannedTask {
  args: string;
  /** This many attempts fail by design. */
  failures: number;
  /** It kills every client that runs it. */
  poison: boolean;
}

/** Tasks that go in together. `via` is the role of the process that brings them. */
export interface Batch {
  via: "submit" | "queue" | "cluster";
  tasks: PlannedTask[];
  /** That process exited with 0. */
  acknowledged: boolean;
}

/** Makes tasks that are mostly instant; a few sleep, fail, leave a child behind or kill their client. */
export class TaskPlanner {
  private count = 0;
  private poisons = 0;

  constructor(private readonly random: Random) {}

  batch(via: Batch["via"], size: number): Batch {
    // A local run would die with its client, and leave nobody to count the loss.
    const tasks = Array.from({ length: size }, () => this.task({ mayPoison: via !== "cluster" }));
    return { via, tasks, acknowledged: false };
  }

  private task({ mayPoison }: { mayPoison: boolean }): PlannedTask {
    const { chance, int } = this.random;
    const number = ++this.count;
    const poison = mayPoison && this.poisons < Math.round(number / POISON_EVERY);
    if (poison) this.poisons++;
    const sleepMs = chance(0.002) ? int(1000, 6000) : chance(0.03) ? int(50, 500) : 0;
    const failures = chance(0.03) ? int(1, ATTEMPTS) : 0;
    // More at first, so that in a short trial too a killed client has some.
    const leavesChild = chance(number <= 1000 ? 0.1 : 0.005);
    const quirk = poison ? "poison" : leavesChild ? "child" : "none";
    return { args: `/bin/sh task.sh ${number} ${sleepMs / 1000} ${failures} ${quirk}`, failures, poison };
  }
}
