import type { Config } from "../../config/config.ts";
import type { Logger } from "../../logger.ts";
import type { Database } from "../../store/database.ts";
import { createSqlStore } from "../../store/sql/sql-store.ts";
import { newInstance } from "../../system/instance.ts";
import type { TaskSpec } from "../../task/spec.ts";

export type Batches = AsyncIterable<TaskSpec[]>;

export interface Delivery {
  /** As in `SubmitOptions`. */
  identity?: string;
  atomic: boolean;
  signal?: AbortSignal;
  onStored(count: number, lastId?: string): void;
}

/** Takes tasks to where they are stored. */
export type Destination = (batches: Batches, delivery: Delivery) => Promise<unknown>;

/** Long enough for a server that is being started at the same time. */
const SERVER_WAIT_MS = 5000;

export function toDatabase(db: Database): Destination {
  return (batches, { identity, atomic, onStored }) =>
    createSqlStore(db).submit(batches, {
      submitter: newInstance(),
      parentId: process.env.TASK_ID,
      identity,
      atomic,
      onBatch: (ids) => onStored(ids.length, ids.at(-1)),
    });
}

export function toServer({ config, log }: { config: Config; log: Logger }): Destination {
  return async (batches, { atomic, onStored, signal }) => {
    const [{ connect }, { readSiteKey }, { submitOverChannel }] = await Promise.all([
      import("../../wire/connect.ts"),
      import("../../wire/key-file.ts"),
      import("./over-channel.ts"),
    ]);
    const channel = await connect({
      hosts: [config.get("server.host")],
      port: config.get("server.port"),
      key: config.get("server.auth") || (() => readSiteKey(config.site.root)),
      waitMs: SERVER_WAIT_MS,
      signal,
      log,
    });
    await submitOverChannel(channel, batches, { submitter: newInstance(), atomic, onStored });
  };
}
