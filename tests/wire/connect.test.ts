import { expect, onTestFinished, test } from "bun:test";
import { networkInterfaces } from "node:os";
import { silentLogger } from "../../lib/logger.ts";
import { RefusedError } from "../../lib/wire/handshake.ts";
import { freePort } from "../support/free-port.ts";
import { until } from "../support/until.ts";
import { dialLocal, KEY, serve } from "./peers.ts";

const hasIpv6 = Object.values(networkInterfaces()).some((entries) => entries?.some(({ address }) => address === "::1"));

test("a client waits for its server, and for the key that comes with it", async () => {
  const port = freePort();
  let key: string | undefined;
  let failed = false;
  const log = { ...silentLogger, debug: () => (failed = true) };
  const connecting = dialLocal(port, { key: () => key, waitMs: 20_000, log });
  await until(() => failed);
  await serve({ port });
  key = KEY;
  expect((await connecting).peer).toBe(`127.0.0.1:${port}`);
});

test("giving up names the host, the port and the stage", async () => {
  const port = freePort();
  const error = await dialLocal(port, { hosts: ["localhost"], waitMs: 100 }).catch((error) => error);
  expect(error).not.toBeInstanceOf(RefusedError);
  expect(error.message).toContain(`localhost:${port}: connecting failed at 127.0.0.1: connection refused`);

  const socket = { open: (socket: Bun.Socket) => void socket.end("SSH-2.0-other\r\n"), data() {} };
  using other = Bun.listen({ hostname: "127.0.0.1", port: 0, socket });
  await expect(dialLocal(other.port)).rejects.toThrow("TLS handshake failed");
});

test("an abort ends the wait, and a key that cannot be read is reported", async () => {
  await expect(dialLocal(freePort(), { waitMs: 600_000, signal: AbortSignal.timeout(20) })).rejects.toThrow(
    "timed out",
  );
  const key = () => {
    throw new Error("unreadable");
  };
  await expect(dialLocal((await serve()).port, { key, waitMs: 600_000 })).rejects.toThrow("unreadable");
});

test.if(hasIpv6)("localhost is served to both families", async () => {
  const { port, channels } = await serve();
  for (const host of ["127.0.0.1", "::1", "[::1]", "localhost"]) await dialLocal(port, { hosts: [host] });
  expect(channels).toHaveLength(4);
});

test.if(hasIpv6)("neither a silent address nor another's server keeps a client from its own", async () => {
  const { port } = await serve({ host: "::1" });
  const stranger = await serve({ host: "127.0.0.1", port, keys: ["another"] });
  expect((await dialLocal(port, { hosts: ["localhost"] })).peer).toBe(`[::1]:${port}`);
  stranger.close();
  const silent = Bun.listen({ hostname: "127.0.0.1", port, socket: { data() {} } });
  onTestFinished(() => silent.stop(true));
  expect((await dialLocal(port, { hosts: ["localhost"] })).peer).toBe(`[::1]:${port}`);
});

test("a taken port is an error, unless any will do", async () => {
  const { port } = await serve({ host: "127.0.0.1" });
  await expect(serve({ port })).rejects.toThrow(`localhost:${port}: the port is in use`);
  const second = await serve({ port, anyPortIfTaken: true });
  await dialLocal(second.port);
  expect(second.channels).toHaveLength(1);
});

test("a port can be used again at once", async () => {
  const first = await serve();
  await dialLocal(first.port);
  first.close();
  expect((await serve({ port: first.port })).port).toBe(first.port);
});
