// Time in which the server or its store stands still must not count against a client that is coming back.
import { afterEach, beforeEach, expect, jest, test } from "bun:test";
import { silentLogger } from "../../lib/logger.ts";
import { REJOIN_MS } from "../../lib/server/scheduler/client-events.ts";
import { TICK_MS } from "../../lib/server/scheduler/scheduler.ts";
import { Server } from "../../lib/server/server.ts";
import { createMemoryStore } from "../../lib/store/memory/memory-store.ts";
import { inProcessChannels } from "../../lib/wire/in-process.ts";

const EVICT_MS = 40_000;

beforeEach(() => jest.useFakeTimers());
afterEach(() => jest.useRealTimers());

async function pass(ms) {
  for (let left = ms; left > 0; left -= TICK_MS) {
    jest.advanceTimersByTime(TICK_MS);
    for (let turn = 0; turn < 10; turn++) await new Promise(setImmediate);
  }
}

async function serve(store, id) {
  const instance = { id, host: "head" };
  const lease = await store.begin({ ...instance, scope: { kind: "all" }, rejoinable: true });
  const listener = new Proxy({}, { get: () => () => {} });
  const scheduler = { attempts: 1, evictMs: EVICT_MS, forever: true, claimAhead: 1 };
  const options = { bundleSize: 1, confirm: true, pollMs: 5000, recovery: { awaitClients: true } };
  return new Server({ instance, lease, scheduler, listener, log: silentLogger, ...options });
}

/** Connects a client with one slot. */
function join(server, id, holding = []) {
  const { server: far, client } = inProcessChannels();
  const heard = [];
  server.accept(far);
  client.listen({ message: (message) => heard.push(message), close() {} });
  client.send({ type: "hello", id, host: id, slots: 1, cores: 1, memoryBytes: 1, gpus: 0, window: 1, holding });
  return { client, heard, types: () => heard.map(({ type }) => type) };
}

/** A server whose one task is with the client `busy`. */
async function underWay() {
  const store = createMemoryStore();
  await store.submit([[{ args: "a" }]], { submitter: { id: "user", host: "head" }, atomic: true });
  const server = await serve(store, "first");
  const busy = join(server, "busy");
  await pass(TICK_MS);
  return { store, server, busy, holding: [{ id: busy.heard[1].tasks[0].id }] };
}

function lock(server) {
  const { promise, resolve } = Promise.withResolvers();
  server.lease.run(() => promise);
  return resolve;
}

test.each([
  ["broke", (client) => client.abort(), 2 * REJOIN_MS],
  ["went silent", () => {}, 2 * EVICT_MS],
])("a client whose link %s keeps its task while its welcome waits for the store", async (_, fault, lockedMs) => {
  const { server, busy, holding } = await underWay();
  const unlock = lock(server);
  fault(busy.client);
  await pass(TICK_MS);
  const back = join(server, "busy", holding);
  await pass(lockedMs);
  unlock();
  await pass(TICK_MS);
  expect(back.types()).toEqual(["welcome"]);
  expect(server.scheduler.heldIds()).toEqual([holding[0].id]);
});

test("a dead server's clients get their whole grace, however long its successor stood still", async () => {
  const { store, server: first, holding } = await underWay();
  first.done.catch(() => {});
  first.fail(new Error("killed"));
  store.markDead("first");
  const server = await serve(store, "second");
  const idle = join(server, "idle");
  await pass(TICK_MS);
  const unlock = lock(server);
  await pass(15_000);
  unlock();
  await pass(2000);
  expect(idle.types()).toEqual(["welcome"]);

  await pass(10_000);
  expect(idle.heard[1].tasks).toMatchObject(holding);
});
