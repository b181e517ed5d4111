import { errorCode } from "../errors.ts";

/** Whoever handles a socket's events: first a handshake, then a channel. */
export interface LinkOwner {
  /** Only the two ends of this TLS session know `secret`, so a proof over it is of no use in any other. */
  onSecure?(secret: Buffer): void;
  onData(chunk: Buffer): void;
  onDrain?(): void;
  onClose(error?: Error): void;
}

export type Link = Bun.Socket<LinkOwner | undefined>;

/** OpenSSL's SSL_OP_NO_TLSv1, _TLSv1_2 and _TLSv1_1: before 1.3, a relay could give two sessions one secret. */
export const TLS_1_3_ONLY = 0x04000000 | 0x08000000 | 0x10000000;

/** Socket handlers that pass each event to the socket's owner of the moment. `open` gives it its first. */
export function linkHandlers(open: (link: Link) => void): Bun.SocketHandler<LinkOwner | undefined> {
  return {
    open(link) {
      link.setNoDelay(true);
      open(link);
    },
    // Bun's own verdict is about the certificate, which is never trusted.
    handshake(link, _trusted, error) {
      const secret = sessionSecret(link);
      if (secret) link.data?.onSecure?.(secret);
      else link.data?.onClose(errorCode(error) === "EPROTO" ? new Error("it does not speak TLS 1.3") : undefined);
    },
    data: (link, chunk) => link.data?.onData(chunk),
    drain: (link) => link.data?.onDrain?.(),
    error: (link, error) => link.data?.onClose(error),
    close: (link, error) => link.data?.onClose(error ?? undefined),
  };
}

/** Absent if the TLS handshake failed. */
function sessionSecret(link: Link): Buffer | undefined {
  try {
    return link.exportKeyingMaterial(32, "EXPORTER-hs-authentication", Buffer.of());
  } catch {
    return undefined;
  }
}
