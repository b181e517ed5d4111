import { describeError, HsError } from "../../errors.ts";
import { threadProgram } from "../../system/own-program.ts";
import type { Echo } from "../database.ts";
import type { FileAccess } from "./connection.ts";
import type { Answer, Call } from "./database-thread.ts";
import { newHolderName, startKeeper } from "./turn.ts";

/** Reaches a shared database through a thread of its own. */
export function sharedAccess({ path, label, echo }: { path: string; label: string; echo?: Echo }): FileAccess {
  const holder = newHolderName();
  const worker = new Worker(threadProgram("./lib/store/sqlite/database-thread.ts"));
  /** The thread answers in the order asked. */
  const waiting: PromiseWithResolvers<unknown>[] = [];
  let keeper: Bun.Subprocess<"pipe"> | undefined;
  let failure: HsError | undefined;

  worker.onmessage = ({ data: { value, error } }: MessageEvent<Answer>): void => {
    const call = waiting.shift();
    if (waiting.length === 0) worker.unref();
    if (!error) call?.resolve(value);
    else call?.reject(Object.assign(error.exitCode === undefined ? new Error() : new HsError(""), error));
  };
  worker.onerror = ({ message }): void => fail(message);

  function fail(cause: string): void {
    failure ??= new HsError(`Cannot use database ${label}: ${cause}`);
    for (const call of waiting.splice(0)) call.reject(failure);
  }

  function send(method: Call["method"], args: unknown[]): Promise<never> {
    if (failure) return Promise.reject(failure);
    const call = Promise.withResolvers<unknown>();
    worker.postMessage({ method, args } satisfies Call);
    waiting.push(call);
    worker.ref();
    return call.promise as Promise<never>;
  }

  const relay =
    (method: Call["method"], shown?: (first: never) => string) =>
    (...args: unknown[]): Promise<never> => {
      if (shown) echo?.(shown(args[0] as never).replace(/\s+/g, " "));
      return send(method, args);
    };

  send("start", [{ path, label, holder }]).catch(() => {});
  return {
    dialect: "sqlite",
    all: relay("all", String),
    run: relay("run", String),
    spool: relay("spool", String),
    insertRows: relay("insertRows", (table) => `INSERT INTO ${table} ...`),
    insertTasks: relay("insertTasks", () => "INSERT INTO task ..."),
    updateTasks: relay("updateTasks", () => "UPDATE task ..."),
    configure: relay("configure"),
    rollBack: relay("rollBack"),
    nextBatch: relay("nextBatch"),
    dropSpool: relay("dropSpool"),
    copyTo: relay("copyTo"),
    prepareConversion: relay("prepareConversion"),
    announce: relay("announce"),
    leave: relay("leave"),
    async enter() {
      try {
        if (!keeper || keeper.killed) keeper = startKeeper(path, holder);
      } catch (error) {
        throw new HsError(`Cannot use database ${label}: cannot start /bin/sh: ${describeError(error)}`);
      }
      return send("enter", []);
    },
    async close() {
      if (failure) return;
      await send("close", []);
      fail("it has been closed");
      worker.terminate();
      keeper?.ref();
      await keeper?.stdin.end();
      await keeper?.exited;
    },
  };
}
