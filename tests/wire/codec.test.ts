import { expect, test } from "bun:test";
import fc from "fast-check";
import { decodeMessage, encodeMessage } from "../../lib/wire/codec.ts";
import { FrameReader, frame, MAX_FRAME_BYTES, ProtocolError } from "../../lib/wire/frames.ts";
import { CLIENT_CHECKS, SERVER_CHECKS } from "../../lib/wire/message-checks.ts";
import type { ClientMessage, ServerMessage } from "../../lib/wire/messages.ts";
import { seeded } from "../support/fuzz.ts";
import { ID, task } from "./peers.ts";

function read(chunks: Buffer[], checks: object = CLIENT_CHECKS) {
  const messages: (ClientMessage | ServerMessage)[] = [];
  const reader = new FrameReader((kind, body) => messages.push(decodeMessage(kind, body, checks as never)));
  for (const chunk of chunks) reader.push(chunk);
  return messages;
}

const hello = { type: "hello", id: ID, host: "h", slots: 1, cores: 1, memoryBytes: 1, gpus: 0, window: 1, holding: [] };
const result = { id: "a", startAt: 1.25, exitStatus: -9, durationMs: 0.5 };
const report = { type: "report", started: [], results: [result], returned: ["b"], window: 2 };
const submit = { type: "submit", submitter: { id: ID, host: "h" }, specs: [{ args: "a" }], commit: true };

test("tasks survive being cut into chunks anywhere", () => {
  const tasks = fc.array(fc.string({ unit: "binary" }), { maxLength: 4 }).map((all) => all.map((a, i) => task(i, a)));
  const property = fc.property(fc.array(tasks), fc.integer({ min: 1, max: 300 }), (lists, size) => {
    const messages = lists.map((tasks) => ({ type: "tasks" as const, tasks }));
    const stream = Buffer.concat(messages.flatMap(encodeMessage));
    const chunks = Array.from({ length: Math.ceil(stream.length / size) }, (_, i) =>
      stream.subarray(i * size, (i + 1) * size),
    );
    expect(read(chunks, SERVER_CHECKS)).toEqual(messages);
  });
  fc.assert(property, seeded());
});

test("any bytes, or any value in any field, give messages or a protocol error", () => {
  const mutated = fc
    .tuple(fc.constantFrom<object>(hello, report, submit), fc.nat(), fc.jsonValue())
    .map(([message, n, value]) => ({ ...message, [Object.keys(message)[n % Object.keys(message).length]]: value }));
  const input = fc.oneof(
    fc.uint8Array().map((bytes) => Buffer.from(bytes)),
    fc.tuple(fc.nat(4), fc.uint8Array()).map(([kind, bytes]) => frame(kind, "", bytes)),
    fc.oneof(fc.jsonValue(), mutated).map((value) => frame(0, JSON.stringify(value))),
  );
  const property = fc.property(input, (bytes) => {
    try {
      for (const { type } of read([bytes])) expect(Object.keys(CLIENT_CHECKS)).toContain(type);
    } catch (error) {
      expect(error).toBeInstanceOf(ProtocolError);
    }
  });
  fc.assert(property, seeded(2000));
});

test("an oversized frame is refused on its header", () => {
  const header = Buffer.alloc(5);
  header.writeUInt32BE(MAX_FRAME_BYTES + 1);
  expect(() => read([header])).toThrow("over the limit of 64 MiB");
});

test.each([
  [{ ...hello, id: "client-1" }, "hello.id"],
  [{ ...hello, host: "a\x1b[2J" }, "hello.host"],
  [{ ...hello, slots: -1 }, "hello.slots"],
  [{ ...hello, window: 1.5 }, "hello.window"],
  [{ ...report, results: [{ ...result, startAt: 1e300 }] }, "report.results[0].startAt"],
  [{ ...submit, specs: [{ args: "a", setup: { env: { A: 1 } } }] }, "submit.specs[0].setup.env"],
  [{ ...submit, specs: [{ args: "a", dependencies: [{ kind: "after" }] }] }, "submit.specs[0].dependencies[0]"],
  [{ type: "output", id: "a", stream: "stdout", bytes: [1] }, "output.bytes"],
  [{ type: "tasks", tasks: [] }, "unknown type"],
  [{ type: "constructor" }, "unknown type"],
])("a server refuses bad message %#", (message, fault) => {
  expect(() => read([frame(0, JSON.stringify(message))])).toThrow(fault);
});

test("only the last piece of a long submission commits", () => {
  const specs = Array.from({ length: 5 }, (_, i) => ({ args: String(i).repeat(1 << 20) }));
  const pieces = read(encodeMessage({ ...submit, specs } as ClientMessage)) as (typeof submit)[];
  expect(pieces.map(({ commit }) => commit)).toEqual([false, false, false, false, true]);
  expect(pieces.flatMap(({ specs }) => specs.map(({ args }) => args[0]))).toEqual(["0", "1", "2", "3", "4"]);
});

test("a result arrives even if its command is longer than a frame", () => {
  const results = [{ ...result, command: "x".repeat(MAX_FRAME_BYTES + 1) }];
  const pieces = read(encodeMessage({ ...report, results } as ClientMessage)) as (typeof report)[];
  expect(pieces.flatMap(({ results }) => results.map(({ exitStatus }) => exitStatus))).toEqual([-9]);
});
