import { describeError } from "../errors.ts";
import type { TaskSpec } from "../task/spec.ts";
import type { ClientMessage, ServerMessage } from "../wire/messages.ts";
import type { LeaseQueue } from "./lease-queue.ts";

/** A submission is kept in memory until its commit, so that a slow sender never holds the database. */
const MAX_TASKS = 1_000_000;
const MAX_CHARACTERS = 256 * 1024 * 1024;

/** The tasks that one `hs submit -q` has sent and not yet committed. */
export class RemoteSubmission {
  private batches: TaskSpec[][] = [];
  private tasks = 0;
  private characters = 0;

  constructor(private readonly lease: LeaseQueue) {}

  async receive({ submitter, specs, commit }: Extract<ClientMessage, { type: "submit" }>): Promise<ServerMessage> {
    this.batches.push(specs);
    this.tasks += specs.length;
    for (const spec of specs) this.characters += spec.args.length;
    const tooLarge = this.tasks > MAX_TASKS || this.characters > MAX_CHARACTERS;
    if (!commit && !tooLarge) return { type: "submitted", count: 0 };

    const { batches } = this;
    this.batches = [];
    this.tasks = 0;
    this.characters = 0;
    if (tooLarge) {
      const reason = `a file sent to a server is limited to ${MAX_TASKS} tasks and 256 MiB (pipe it in instead)`;
      return { type: "refused", reason };
    }
    let lastId: string | undefined;
    const onBatch = (ids: string[]): void => {
      lastId = ids.at(-1) ?? lastId;
    };
    try {
      const count = await this.lease.run((lease) => lease.submit(batches, { submitter, atomic: true, onBatch }));
      return { type: "submitted", count, lastId };
    } catch (error) {
      return { type: "refused", reason: describeError(error) };
    }
  }
}
