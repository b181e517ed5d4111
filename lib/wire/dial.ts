import { describeError, errorCode } from "../errors.ts";
import { formatAddress } from "./addresses.ts";
import type { ClientChannel } from "./channel.ts";
import { GREETING_BYTES, greeting, judgeGreeting, PROTOCOL_VERSION, type Verdict } from "./handshake.ts";
import { SERVER_CHECKS } from "./message-checks.ts";
import type { ClientMessage, ServerMessage } from "./messages.ts";
import { SocketChannel } from "./socket-channel.ts";
import { type Link, linkHandlers, TLS_1_3_ONLY } from "./tls-socket.ts";

/** The kernel repeats an unanswered request after 1 s and then ever more slowly, so a new attempt does better. */
const CONNECT_TIMEOUT_MS = 2000;

/** In the order in which an attempt reaches them. */
export const STAGES = ["name lookup", "connecting", "TLS handshake", "authentication"] as const;

export interface Failure {
  stage: (typeof STAGES)[number];
  reason: string;
  /** `refused`: the answer was no. `keyless`: there was no key to prove. */
  kind?: "refused" | "keyless";
}

export type Dialled = { channel: ClientChannel } | { failure: Failure };

export interface DialOptions {
  port: number;
  key(): string | undefined;
  handshakeMs: number;
  signal: AbortSignal;
}

/** One attempt at one address: the client's side of the handshake. Rejects only if `key` throws. */
export function dial(address: string, { port, key, handshakeMs, signal }: DialOptions): Promise<Dialled> {
  const { promise, resolve, reject } = Promise.withResolvers<Dialled>();
  let stage: Failure["stage"] = "connecting";
  let link: Link | undefined;
  let settled = false;
  const giveUp = (): void => fail("no answer");
  let timer = setTimeout(giveUp, CONNECT_TIMEOUT_MS);
  signal.addEventListener("abort", giveUp);

  function settle(outcome: Dialled): void {
    settled = true;
    clearTimeout(timer);
    signal.removeEventListener("abort", giveUp);
    resolve(outcome);
  }

  function fail(reason: string, kind?: Failure["kind"]): void {
    if (settled) return;
    settle({ failure: { stage, reason, kind } });
    link?.terminate();
  }

  const onClose = (error?: Error): void => fail(error ? explainError(error) : "the connection was closed");

  function prove(link: Link, key: string, secret: Buffer): void {
    let received: Buffer = Buffer.of();
    const onData = (chunk: Buffer): void => {
      received = Buffer.concat([received, chunk]);
      const verdict = judgeGreeting(received, "server", { keys: [key], secret });
      if (verdict.kind === "proven") {
        const peer = formatAddress(address, port);
        const channel = new SocketChannel<ClientMessage, ServerMessage>(link, peer, SERVER_CHECKS);
        settle({ channel });
        channel.onData(received.subarray(GREETING_BYTES));
      } else if (verdict.kind !== "incomplete") fail(explainVerdict(verdict), "refused");
    };
    link.data = { onData, onClose };
    link.write(greeting("client", { key, secret }));
  }

  function onSecure(secret: Buffer): void {
    stage = "authentication";
    try {
      const found = key();
      if (found === undefined) fail("there is no key in the site (give the server's with -k)", "keyless");
      else prove(link as Link, found, secret);
    } catch (error) {
      reject(error);
      fail("the key cannot be read");
    }
  }

  const socket = linkHandlers((opened) => {
    link = opened;
    if (settled) return opened.terminate();
    stage = "TLS handshake";
    clearTimeout(timer);
    timer = setTimeout(giveUp, handshakeMs);
    opened.data = { onSecure, onData: giveUp, onClose };
  });
  const tls = { rejectUnauthorized: false, secureOptions: TLS_1_3_ONLY };
  const start = async (): Promise<unknown> => Bun.connect({ hostname: address, port, tls, socket });
  start().catch(onClose);
  return promise;
}

function explainError(error: Error): string {
  const reasons: Record<string, string> = {
    ECONNREFUSED: "connection refused",
    ECONNRESET: "the connection was closed",
    EHOSTUNREACH: "no route to the host",
    ENETUNREACH: "no route to the host",
  };
  return reasons[errorCode(error) ?? ""] ?? describeError(error);
}

function explainVerdict(verdict: Verdict): string {
  if (verdict.kind === "version") {
    return `it speaks protocol version ${verdict.version}, not ${PROTOCOL_VERSION} (use the same hs at both ends)`;
  }
  return verdict.kind === "foreign"
    ? "it is not an hs server"
    : "wrong key (give both ends the same -k, or share a site)";
}
