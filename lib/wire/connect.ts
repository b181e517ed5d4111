import { HsError } from "../errors.ts";
import type { Logger } from "../logger.ts";
import { pause } from "../system/long-timeout.ts";
import { formatAddress, resolveHost } from "./addresses.ts";
import type { ClientChannel } from "./channel.ts";
import { dial, type Failure, STAGES } from "./dial.ts";
import { RefusedError } from "./handshake.ts";

/** How long an address is tried alone before the next joins in. */
const HEAD_START_MS = 250;
const LOOKUP_TIMEOUT_MS = 10_000;
const HANDSHAKE_TIMEOUT_MS = 10_000;
const FIRST_RETRY_MS = 50;
const LONGEST_RETRY_MS = 1000;
/** A server writes the site's key before it listens, but a network file system may show it late. */
const KEY_PATIENCE_MS = 3000;

export interface ConnectOptions {
  /** Names or addresses of one server, the likeliest first. */
  hosts: string[];
  port: number;
  /** A function is asked on each attempt, since the site's key may appear only when the server starts. */
  key: string | (() => string | undefined);
  /** How long to keep trying. Every address gets one whole attempt, however short this is. */
  waitMs: number;
  signal?: AbortSignal;
  log: Logger;
}

/** Throws a `RefusedError` for a wrong key or version, the reason of an aborted `signal`, or else an `HsError`. */
export async function connect(options: ConnectOptions): Promise<ClientChannel> {
  options.signal?.throwIfAborted();
  return new Search(options).run();
}

/** Tries each address in a loop of its own, so that one that never answers does not hold up the others. */
class Search {
  private readonly outcome = Promise.withResolvers<ClientChannel>();
  private readonly over = new AbortController();
  private readonly addresses = new Set<string>();
  /** The latest of each name or address. */
  private readonly failures = new Map<string, Failure>();
  private readonly startMs = performance.now();
  private keylessSinceMs: number | undefined;
  private allTried = false;
  private overdue = false;

  constructor(private readonly options: ConnectOptions) {}

  async run(): Promise<ClientChannel> {
    const { hosts, waitMs, signal } = this.options;
    signal?.addEventListener("abort", () => this.outcome.reject(signal.reason), { signal: this.over.signal });
    pause(waitMs, this.over.signal).then(() => {
      this.overdue = true;
      this.review();
    });
    this.stagger(hosts, (host) => this.persist(host, () => this.lookUp(host))).then(() => {
      this.allTried = true;
      this.review();
    }, this.outcome.reject);
    try {
      return await this.outcome.promise;
    } finally {
      this.over.abort();
    }
  }

  private async stagger(targets: string[], start: (target: string) => Promise<void>): Promise<void> {
    const started: Promise<void>[] = [];
    for (const target of targets) {
      if (this.over.signal.aborted) break;
      started.push(start(target));
      await Promise.race([started.at(-1), pause(HEAD_START_MS, this.over.signal)]);
    }
    await Promise.all(started);
  }

  /** Repeats `attempt` while it fails. Resolves after the first time. */
  private async persist(
    target: string,
    attempt: () => Promise<Failure | undefined>,
    retryMs = FIRST_RETRY_MS,
  ): Promise<void> {
    if (this.over.signal.aborted) return;
    const failure = await attempt();
    if (!failure || this.over.signal.aborted) return;
    if (this.failures.get(target)?.reason !== failure.reason) this.options.log.debug(this.describe(target, failure));
    this.failures.set(target, failure);
    if (failure.kind === "keyless") this.keylessSinceMs ??= performance.now();
    this.review();
    if (failure.kind === "refused") return;
    // Random, so that the clients of a restarted server do not all come at once.
    pause(retryMs * (1 - Math.random() / 2), this.over.signal)
      .then(() => this.persist(target, attempt, Math.min(retryMs * 2, LONGEST_RETRY_MS)))
      .catch(this.outcome.reject);
  }

  private async lookUp(host: string): Promise<Failure | undefined> {
    const found = await Promise.race([resolveHost(host).catch(() => {}), pause(LOOKUP_TIMEOUT_MS, this.over.signal)]);
    if (!found) return { stage: "name lookup", reason: "the name does not resolve" };
    const fresh = found.filter((address) => !this.addresses.has(address));
    for (const address of fresh) this.addresses.add(address);
    await this.stagger(fresh, (address) => this.persist(address, () => this.dial(address)));
    return undefined;
  }

  private async dial(address: string): Promise<Failure | undefined> {
    const { port, key } = this.options;
    const { signal } = this.over;
    // A server that is slow to shake hands has a crowd at its door, and hanging up only adds to its work.
    const handshakeMs = HANDSHAKE_TIMEOUT_MS + 2 * (performance.now() - this.startMs);
    const dialled = await dial(address, { port, handshakeMs, key: typeof key === "string" ? () => key : key, signal });
    if ("failure" in dialled) return dialled.failure;
    if (signal.aborted) dialled.channel.close();
    this.outcome.resolve(dialled.channel);
    this.over.abort();
    return undefined;
  }

  /** A refusal waits until every address was tried: somebody else's server may hold the port on one of them. */
  private review(): void {
    if (!this.allTried || this.over.signal.aborted) return;
    const progress = ({ stage, kind }: Failure): number => STAGES.indexOf(stage) + (kind ? 1 : 0);
    const [furthest] = [...this.failures].sort(([, a], [, b]) => progress(b) - progress(a));
    const [target, failure] = furthest ?? ["", { stage: "name lookup", reason: "no host was named" }];
    const keyless = performance.now() - (this.keylessSinceMs ?? Number.POSITIVE_INFINITY) > KEY_PATIENCE_MS;
    if (failure.kind === "refused" || (failure.kind === "keyless" && keyless)) {
      this.outcome.reject(new RefusedError(this.describe(target, failure)));
    } else if (this.overdue) {
      const advice =
        failure.stage === "connecting" ? " (is it running, and bound to an address this host reaches?)" : "";
      this.outcome.reject(new HsError(`${this.describe(target, failure)}${advice}`));
    }
  }

  private describe(target: string, { stage, reason }: Failure): string {
    const { hosts, port } = this.options;
    const server = hosts.map((host) => formatAddress(host, port)).join(" or ");
    const via = hosts.length === 1 && hosts[0] === target ? "" : ` at ${target}`;
    return `Cannot connect to the server ${server}: ${stage} failed${via}: ${reason}`;
  }
}
