import { type AddressInfo, connect, createServer, type Socket } from "node:net";

/** A TCP relay on loopback that holds whatever passes for half of a round trip, each way. */
export class Relay {
  private readonly server = createServer({ noDelay: true, allowHalfOpen: true });

  constructor(private readonly roundTripMs: number) {}

  /** Returns the port that leads to `port`. */
  async open(port: number): Promise<number> {
    this.server.on("connection", (near) => {
      const far = connect({ host: "localhost", port, noDelay: true, allowHalfOpen: true });
      this.carry(near, far);
      this.carry(far, near);
    });
    await new Promise<void>((resolve) => this.server.listen(0, "127.0.0.1", resolve));
    return (this.server.address() as AddressInfo).port;
  }

  /** Timers of one length fire in order, which keeps the bytes in theirs. */
  private carry(from: Socket, to: Socket): void {
    const later = (step: () => void): unknown => (this.roundTripMs ? setTimeout(step, this.roundTripMs / 2) : step());
    from.on("data", (chunk) => later(() => to.write(chunk)));
    from.on("end", () => later(() => to.end()));
    from.on("error", () => later(() => to.destroy()));
  }

  [Symbol.dispose](): void {
    this.server.close();
  }
}
