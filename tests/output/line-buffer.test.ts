import { expect, test } from "bun:test";
import fc from "fast-check";
import { LineBuffer } from "../../lib/output/line-buffer.ts";
import { seeded } from "../support/fuzz.ts";

const chunks = fc.array(fc.array(fc.constantFrom(0x0a, 0x0d, 0x00, 0x61, 0xff)).map((bytes) => Uint8Array.from(bytes)));
const text = (parts: (Uint8Array | undefined)[]) => Buffer.concat(parts.filter(Boolean)).toString("latin1");

test("however a stream is cut, only whole lines come out, and no byte changes", () => {
  const property = fc.property(chunks, (input) => {
    const lines = new LineBuffer();
    const output = input.map((chunk) => lines.push(chunk));
    expect(output.every((part) => !part || part.at(-1) === 0x0a)).toBe(true);
    expect(text([...output, lines.flush()])).toBe(text(input));
  });
  fc.assert(property, seeded(100));
});

test("each line gets one label, and the last one its newline", () => {
  const property = fc.property(chunks, (input) => {
    const lines = new LineBuffer("L:");
    const expected = text(input).replace(/([^\n]*)\n|([^\n]+)$/g, "L:$1$2\n");
    expect(text([...input.map((chunk) => lines.push(chunk)), lines.flush()])).toBe(expected);
  });
  fc.assert(property, seeded(100));
});

test("a line over a megabyte is passed on in parts, with one label", () => {
  const lines = new LineBuffer("L:");
  expect(lines.push(Buffer.alloc(1 << 20, "a"))).toHaveLength((1 << 20) + 2);
  expect(text([lines.push(Buffer.from("b\nc\n"))])).toBe("b\nL:c\n");
});
