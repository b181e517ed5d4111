import { describe, expect, test } from "bun:test";
import { inProcessChannels } from "../../lib/wire/in-process.ts";
import { until } from "../support/until.ts";
import { dialLocal, hear, ID, serve, task } from "./peers.ts";

async function tlsChannels() {
  const { port, channels } = await serve();
  const client = await dialLocal(port);
  return { client, server: channels[0] };
}

describe.each([
  ["in one process", async () => inProcessChannels()],
  ["over TLS", tlsChannels],
])("a channel %s", (_, open) => {
  test("keeps messages for a late listener, in order, and then closes in order", async () => {
    const { client, server } = await open();
    const sent = Array.from({ length: 5000 }, (_, count) => ({ type: "stored" as const, count }));
    for (const message of sent) server.send(message);
    server.close();
    server.send({ type: "pong" });
    expect(await hear(server).closed).toBeUndefined();
    const heard = hear(client);
    expect(heard.messages).toEqual([]);
    expect(await heard.closed).toBeUndefined();
    expect(heard.messages).toEqual(sent);
  });

  test("tells the other end of an abort", async () => {
    const { client, server } = await open();
    client.abort();
    expect(await hear(server).closed).toBeInstanceOf(Error);
    expect(await hear(client).closed).toBeUndefined();
  });

  test("closes in order when both ends close at once", async () => {
    const { client, server } = await open();
    client.close();
    server.close();
    expect(await Promise.all([hear(client).closed, hear(server).closed])).toEqual([undefined, undefined]);
  });

  test("carries any bytes as output", async () => {
    const { client, server } = await open();
    const bytes = Buffer.from(Array.from({ length: 256 }, (_, i) => i));
    client.send({ type: "output", id: ID, stream: "stderr", bytes });
    const { messages } = hear(server);
    await until(() => messages.length);
    expect(messages).toEqual([{ type: "output", id: ID, stream: "stderr", bytes }]);
  });

  test("delivers more than one frame can hold, even when closed at once", async () => {
    const { client, server } = await open();
    const tasks = Array.from({ length: 70 }, (_, seq) => task(seq, `${seq}é\0`.padEnd(1 << 20, "x")));
    server.send({ type: "tasks", tasks });
    server.close();
    const heard = hear(client);
    expect(await heard.closed).toBeUndefined();
    expect(
      Bun.deepEquals(
        heard.messages.flatMap((m) => (m.type === "tasks" ? m.tasks : [])),
        tasks,
      ),
    ).toBe(true);
  });
});

test("a message that fails its check closes the channel and names the field", async () => {
  const { client, server } = await tlsChannels();
  client.send({ type: "ping" });
  client.send({ type: "report", started: [], results: [{ id: "a", startAt: 1 } as never], returned: [], window: 1 });
  client.send({ type: "ping" });
  const heard = hear(server);
  expect((await heard.closed)?.message).toContain("report.results[0].exitStatus");
  expect(heard.messages).toEqual([{ type: "ping" }]);
});
