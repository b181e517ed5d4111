import { countOf } from "../../../lib/units/count.ts";
import { freePort } from "../../support/free-port.ts";
import type { Bench } from "./bench.ts";
import type { Child } from "./child.ts";
import type { Site } from "./site.ts";

/** A launcher does not say how many clients it starts, so they are taken to be all there after this long a lull. */
const LULL_MS = 3000;

export interface PoolOptions {
  clients: number;
  slotsEach: number;
  template?: string;
  /** Flags that launch clients on real nodes, in place of `clients` here. */
  remote?: string[];
  /** Given the server's port, returns the one that clients dial. */
  route?(port: number): Promise<number>;
}

/** A server on a new database and real clients over TLS, all connected and waiting for tasks. */
export class Pool {
  clients = 0;
  slots = 0;

  private constructor(
    private readonly site: Site,
    private readonly server: Child,
    private readonly local: Child[],
  ) {}

  static async start(bench: Bench, { clients, slotsEach, template, remote, route }: PoolOptions): Promise<Pool> {
    const site = bench.site();
    const port = freePort();
    const command = remote ? ["cluster", "-", "-N", slotsEach, ...remote] : ["server", "-", "-p", port];
    const server = site.start([...command, ...(template ? ["-t", template] : [])], { fed: true });
    const client = ["client", "-p", (await route?.(port)) ?? port, "-N", slotsEach];
    const pool = new Pool(site, server, remote ? [] : Array.from({ length: clients }, () => site.start(client)));
    let changedMs = performance.now();
    const gathered = bench.workspace.until("the clients to connect", async () => {
      const [count = 0, slots = 0] = await site.numbers("SELECT count(*), sum(slots) FROM client");
      if (count !== pool.clients) changedMs = performance.now();
      pool.clients = count;
      pool.slots = slots;
      return remote ? count > 0 && performance.now() - changedMs > LULL_MS : count === clients;
    });
    await pool.during(gathered);
    return pool;
  }

  get description(): string {
    return `${countOf(this.slots, "slot")} over ${countOf(this.clients, this.local.length > 0 ? "client" : "launched client")}`;
  }

  get pids(): number[] {
    return [this.server, ...this.local].map((child) => child.process.pid);
  }

  /** Waits for `work`, and fails if the server or a client ends first. */
  during<T>(work: Promise<T>): Promise<T> {
    return Promise.race([this.server, ...this.local].map((child) => child.during(work)));
  }

  /** Runs lines that all differ, and ends the pool. Returns the milliseconds from their submission to that end. */
  async run(lines: string[]): Promise<number> {
    using site = this.site;
    const startMs = performance.now();
    await this.server.feed(`${lines.join("\n")}\n`);
    const served = this.server.finished.then(() => performance.now() - startMs);
    const [ms] = await Promise.all([served, ...this.local.map((client) => client.finished)]);
    await site.expectRanOnce(lines.length);
    return ms;
  }
}

/** The index, far behind the point, makes each line differ and leaves it plain words that need no shell. */
export function sleepLine(ms: number, index: number): string {
  return `sleep ${(ms / 1000).toFixed(6)}${String(index).padStart(9, "0")}`;
}
