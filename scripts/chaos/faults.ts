import type { Postgres } from "../support/postgres.ts";
import { type Random, seededRandom } from "../support/random.ts";
import { until } from "../support/until.ts";
import type { Backend } from "./databases.ts";
import { type FaultKind, type Ledger, type Role, roleOf } from "./ledger.ts";
import { type Obstacle, obstruct } from "./network.ts";
import type { Instance, Processes } from "./processes.ts";
import type { Workload } from "./workload.ts";

/** `server.evict` during a trial. A third of the faults that last, last longer. */
export const EVICT_MS = 4000;

/** How often each fault comes, against the others. */
const WEIGHTS: [Role, Partial<Record<FaultKind, number>>][] = [
  ["client", { kill: 6, terminate: 2, drain: 2, freeze: 4, cut: 4, partition: 5 }],
  ["server", { kill: 5, terminate: 1, drain: 1, freeze: 2 }],
  ["cluster", { kill: 2, terminate: 1, freeze: 1 }],
  ["submit", { kill: 1 }],
  ["queue", { kill: 1 }],
  ["database", { lock: 3, restart: 1, crash: 2, cut: 1, partition: 1 }],
];
const SIGNALS = { kill: "SIGKILL", terminate: "SIGTERM", drain: "SIGUSR1" } as const;
const BOTH_WAYS: Obstacle["directions"] = ["in", "out"];

interface PlannedFault {
  role: Role;
  kind: FaultKind;
  /** For the choices that have to wait until it strikes. */
  random: Random;
}

interface Rig {
  processes: Processes;
  ledger: Ledger;
  backend: Backend;
  workload: Workload;
}

/** Strikes the faults of one trial. */
export class Saboteur {
  private struck = 0;
  /** Postgres is stopped by one fault at a time. */
  private outage: Promise<void> = Promise.resolve();

  constructor(private readonly rig: Rig) {}

  /** Spreads the faults over the tasks, in bursts of up to three that overlap. Resolves when the last has healed. */
  async run({ seed, faults, tasks }: { seed: number; faults: number; tasks: number }): Promise<void> {
    const random = seededRandom(~seed);
    const menu = this.menu();
    const deck: typeof menu = [];
    const active: Promise<void>[] = [];
    while (active.length < faults) {
      // The last tenth is left for the tasks that never succeed, and for those in flight.
      while (this.rig.ledger.progress <= (0.9 * tasks * active.length) / faults) await Bun.sleep(20);
      for (let burst = random.int(1, 3); burst > 0 && active.length < faults; burst--) {
        // Drawn without putting back, so that a short trial too meets many kinds.
        if (deck.length === 0) deck.push(...menu);
        const [card] = deck.splice(random.int(0, deck.length - 1), 1) as [(typeof menu)[number]];
        active.push(this.strike({ ...card, random: seededRandom(random.int(0, 2 ** 31)) }));
        await Bun.sleep(random.int(0, 400));
      }
    }
    await Promise.all(active);
  }

  private menu(): { role: Role; kind: FaultKind }[] {
    const cards = WEIGHTS.flatMap(([role, kinds]) =>
      Object.entries(kinds).flatMap(([kind, weight]) => Array(weight).fill({ role, kind })),
    );
    return cards.filter(({ role, kind }) => this.rig.backend.server || role !== "database" || kind === "lock");
  }

  private async strike({ role, kind, random }: PlannedFault): Promise<void> {
    const { ledger } = this.rig;
    const victim = role === "database" ? undefined : await this.choose(role, random);
    const number = ++this.struck;
    ledger.note({ type: "fault", number, kind, target: victim?.name ?? role });
    const forMs = random.chance(1 / 3) ? EVICT_MS + random.int(0, 3000) : random.int(50, 1500);
    if (kind === "cut" || kind === "partition") await this.breakLink(victim, { kind, forMs, random });
    else if (kind === "lock") await this.rig.backend.lock(forMs);
    else if (!victim) await this.stopPostgres(this.rig.backend.server as Postgres, { crash: kind === "crash", forMs });
    else if (kind === "freeze") await freeze(victim, forMs);
    else {
      victim.signalled = true;
      victim.child.kill(SIGNALS[kind as keyof typeof SIGNALS]);
      await victim.ended;
    }
    ledger.note({ type: "healed", number });
  }

  /** With no local run under way, a client takes its place. */
  private async choose(role: Role, random: Random): Promise<Instance> {
    const { processes, workload } = this.rig;
    if (role === "submit" || role === "queue") {
      const { instance } = workload.submit(role, 100);
      await Bun.sleep(random.int(10, 150));
      return processes.live.has(instance) ? instance : this.choose(role, random);
    }
    const inRole = (wanted: Role): Instance[] => [...processes.live].filter(({ name }) => roleOf(name) === wanted);
    if (role === "cluster" && inRole(role).length === 0) return this.choose("client", random);
    return until(() => random.pick(inRole(role)));
  }

  private async breakLink(
    victim: Instance | undefined,
    { kind, forMs, random }: { kind: "cut" | "partition"; forMs: number; random: Random },
  ): Promise<void> {
    const { backend } = this.rig;
    const host = victim?.host;
    const reset = kind === "cut";
    const directions = random.pick([BOTH_WAYS, BOTH_WAYS, BOTH_WAYS.slice(0, 1), BOTH_WAYS.slice(1)]);
    const clear = await obstruct({ link: host ? { host } : { port: backend.server?.port ?? 0 }, directions, reset });
    await Bun.sleep(reset ? random.int(50, 400) : forMs);
    await clear();
  }

  private stopPostgres(server: Postgres, { crash, forMs }: { crash: boolean; forMs: number }): Promise<void> {
    this.outage = this.outage.then(async () => {
      await server.stop({ crash });
      await Bun.sleep(forMs);
      await server.start();
    });
    return this.outage;
  }
}

async function freeze(victim: Instance, forMs: number): Promise<void> {
  victim.freezes++;
  victim.child.kill("SIGSTOP");
  await Promise.race([Bun.sleep(forMs), victim.ended]);
  if (--victim.freezes === 0) victim.child.kill("SIGCONT");
}
