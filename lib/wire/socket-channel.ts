import type { Channel, ChannelHandlers } from "./channel.ts";
import type { Check } from "./checks.ts";
import { decodeMessage, encodeMessage } from "./codec.ts";
import { FRAME, FrameReader, frame } from "./frames.ts";
import { Inbox } from "./inbox.ts";
import type { ClientMessage, ServerMessage } from "./messages.ts";
import type { Link, LinkOwner } from "./tls-socket.ts";

/** How long a closing channel waits for an end that neither reads nor hangs up. */
const LINGER_MS = 5000;
/** Small frames are joined up to this size, to share a TLS record and a system call. */
const JOIN_BYTES = 64 << 10;

type Message = ClientMessage | ServerMessage;

/** A channel over a socket whose handshake is done. */
export class SocketChannel<Out extends Message, In extends Message> implements Channel<Out, In>, LinkOwner {
  private readonly inbox = new Inbox<In>();
  private readonly reader = new FrameReader((kind, body) => this.receive(kind, body));
  private unsent: Buffer[] = [];
  /** A write is due, by microtask or on the socket's drain. */
  private writing = false;
  private state: "open" | "closing" | "closed" = "open";
  private linger: ReturnType<typeof setTimeout> | undefined;

  constructor(
    private readonly link: Link,
    readonly peer: string,
    private readonly checks: Record<In["type"], Check>,
  ) {
    link.data = this;
  }

  listen(handlers: ChannelHandlers<In>): void {
    this.inbox.listen(handlers);
  }

  send(message: Out): void {
    if (this.state !== "open") return;
    try {
      this.enqueue(encodeMessage(message));
    } catch (error) {
      this.finish(error as Error);
    }
  }

  /** The other end hangs up on reading the last frame. Hanging up first could reset away what it has not read. */
  close(): void {
    if (this.state !== "open") return;
    this.state = "closing";
    this.inbox.discard();
    this.linger = setTimeout(() => this.finish(), LINGER_MS);
    this.enqueue([frame(FRAME.end)]);
  }

  abort(): void {
    this.inbox.discard();
    this.finish();
  }

  onData(chunk: Buffer): void {
    try {
      this.reader.push(chunk);
    } catch (error) {
      this.finish(error as Error);
    }
  }

  onDrain(): void {
    this.linger?.refresh();
    const { unsent } = this;
    let next = 0;
    while (next < unsent.length && this.state !== "closed") {
      const first = next;
      let size = unsent[next++]?.length ?? 0;
      while (size + (unsent[next]?.length ?? JOIN_BYTES) < JOIN_BYTES) size += unsent[next++]?.length ?? 0;
      const bytes = next - first === 1 ? (unsent[first] as Buffer) : Buffer.concat(unsent.slice(first, next));
      // The socket keeps nothing of what it does not take.
      const written = Math.max(0, this.link.write(bytes));
      if (written < size) {
        unsent.splice(0, next, bytes.subarray(written));
        return;
      }
    }
    this.unsent = [];
    this.writing = false;
  }

  onClose(error?: Error): void {
    this.finish(this.state === "open" ? (error ?? new Error("the connection was lost")) : undefined);
  }

  private enqueue(frames: Buffer[]): void {
    this.unsent.push(...frames);
    if (this.writing) return;
    this.writing = true;
    queueMicrotask(() => this.onDrain());
  }

  private receive(kind: number, body: Buffer): void {
    if (kind === FRAME.end) this.finish();
    else if (this.state === "open") this.inbox.push(decodeMessage<In>(kind, body, this.checks));
  }

  private finish(error?: Error): void {
    if (this.state === "closed") return;
    this.state = "closed";
    this.unsent = [];
    clearTimeout(this.linger);
    this.linger = undefined;
    this.inbox.end(error);
    this.link.terminate();
  }
}
