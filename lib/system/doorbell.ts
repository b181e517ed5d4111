/** Lets one side wait until the other has changed something. A ring that nobody waits for is not kept. */
export class Doorbell {
  private waiting: PromiseWithResolvers<void> | undefined;

  wait(): Promise<void> {
    this.waiting ??= Promise.withResolvers();
    return this.waiting.promise;
  }

  ring(): void {
    this.waiting?.resolve();
    this.waiting = undefined;
  }
}
