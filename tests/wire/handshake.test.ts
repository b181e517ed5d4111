import { expect, onTestFinished, test } from "bun:test";
import { X509Certificate } from "node:crypto";
import { connect as connectTcp } from "node:net";
import { connect as connectTls, createServer, type TLSSocket } from "node:tls";
import { makeCertificate } from "../../lib/wire/certificate.ts";
import { greeting, RefusedError } from "../../lib/wire/handshake.ts";
import { until } from "../support/until.ts";
import { dialLocal, KEY, serve } from "./peers.ts";

const closed = (socket: NodeJS.ReadWriteStream) =>
  new Promise((done) =>
    socket
      .resume()
      .on("error", () => {})
      .on("close", done),
  );
const rawTls = (port: number) => connectTls({ host: "127.0.0.1", port, rejectUnauthorized: false });

/** A TLS server that is not ours. */
async function standIn(onConnection: (socket: TLSSocket) => void) {
  const server = createServer(await makeCertificate(), (socket) => onConnection(socket.on("error", () => {})));
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void server.close());
  return (server.address() as { port: number }).port;
}

test("the certificate is well formed and signed by its own key", async () => {
  for (let i = 0; i < 300; i++) {
    const certificate = new X509Certificate((await makeCertificate()).cert);
    expect(certificate.verify(certificate.publicKey)).toBe(true);
  }
});

test("any of the server's keys is accepted, and another is refused without waiting", async () => {
  const { port, channels, warnings } = await serve({ keys: ["first", KEY] });
  const error = await dialLocal(port, { key: "wrong", waitMs: 600_000 }).catch((error) => error);
  expect(error).toBeInstanceOf(RefusedError);
  expect(error.message).toContain(`127.0.0.1:${port}: authentication failed: wrong key`);
  expect(warnings).toEqual([expect.stringContaining("wrong key")]);
  await dialLocal(port);
  await dialLocal(port, { key: "first" });
  expect(channels).toHaveLength(2);
});

test("a relay between the two ends gets nowhere", async () => {
  const { port, channels } = await serve();
  const relay = await standIn((socket) => socket.pipe(rawTls(port).on("error", () => {})).pipe(socket));
  await expect(dialLocal(relay)).rejects.toThrow("wrong key");
  expect(channels).toEqual([]);
});

test("a server that sends the client's proof back is refused, and never sees the key", async () => {
  let seen = "";
  const port = await standIn((socket) => socket.on("data", (bytes) => (seen += bytes.toString("latin1"))).pipe(socket));
  await expect(dialLocal(port)).rejects.toBeInstanceOf(RefusedError);
  expect(seen).toHaveLength(38);
  expect(seen).not.toContain(KEY);
});

test("both ends name another protocol version", async () => {
  const ofVersion9 = greeting("server");
  ofVersion9.writeUInt16BE(9, 4);
  await expect(dialLocal(await standIn((socket) => socket.write(ofVersion9)))).rejects.toThrow("version 9, not 1");
  const { port, warnings } = await serve();
  const socket = rawTls(port);
  socket.write(ofVersion9);
  await closed(socket);
  expect(warnings).toEqual([expect.stringContaining("version 9, not 1")]);
});

test("garbage, plain text and old TLS are dropped, with few warnings, and the server goes on", async () => {
  const { port, channels, warnings } = await serve();
  const sockets = [connectTcp(port, "127.0.0.1"), ...Array.from({ length: 15 }, () => rawTls(port))];
  for (const socket of sockets) socket.write("GET / HTTP/1.1\r\n\r\n");
  const old = connectTls({ host: "127.0.0.1", port, rejectUnauthorized: false, maxVersion: "TLSv1.2" });
  await Promise.all([...sockets, old].map(closed));
  expect(warnings).toHaveLength(10);
  expect(channels).toEqual([]);
  await dialLocal(port);
  expect(channels).toHaveLength(1);
});

test("a connection that proves nothing is dropped, while one that did stays", async () => {
  const { port, channels } = await serve();
  const client = await dialLocal(port);
  await Promise.all([connectTcp(port, "127.0.0.1"), rawTls(port)].map(closed));
  let heard = "";
  client.listen({ message: ({ type }) => (heard = type), close() {} });
  channels[0]?.send({ type: "pong" });
  expect(await until(() => heard)).toBe("pong");
});
