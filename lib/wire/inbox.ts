import type { ChannelHandlers } from "./channel.ts";

/** The receiving half of a channel: keeps messages until someone listens, and delivers them by microtask. */
export class Inbox<In> {
  private handlers: ChannelHandlers<In> | undefined;
  private waiting: In[] = [];
  private ending: { error: Error | undefined } | undefined;
  private discarding = false;
  private scheduled = false;
  private finished = false;

  listen(handlers: ChannelHandlers<In>): void {
    this.handlers = handlers;
    this.schedule();
  }

  push(message: In): void {
    if (this.ending) return;
    this.waiting.push(message);
    this.schedule();
  }

  /** Closes after what has arrived is delivered. The first reason stands. */
  end(error?: Error): void {
    this.ending ??= { error };
    this.schedule();
  }

  /** Delivers no more messages, not even those that have arrived. */
  discard(): void {
    this.discarding = true;
  }

  private schedule(): void {
    if (this.scheduled || this.finished || !this.handlers) return;
    this.scheduled = true;
    queueMicrotask(this.deliver);
  }

  private readonly deliver = (): void => {
    const messages = this.waiting;
    this.waiting = [];
    this.scheduled = false;
    for (const message of messages) {
      if (!this.discarding) this.handlers?.message(message);
    }
    if (this.ending && !this.scheduled && !this.finished) {
      this.finished = true;
      this.handlers?.close(this.ending.error);
    }
  };
}
