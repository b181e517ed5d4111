import { expect, test } from "bun:test";
import fc from "fast-check";
import { commandTemplate } from "../../lib/template/command-template.ts";
import { compileTemplate } from "../../lib/template/template.ts";
import { seeded } from "../support/fuzz.ts";

function printedWords(command: string[], words: string[]) {
  const template = compileTemplate(commandTemplate(["printf", "%s\\0", ...command]), { literal: true });
  const text = template.expand({ args: words.join(" "), words, slot: 3, slotCount: 4 }) as string;
  return Bun.spawnSync(["/bin/sh", "-c", text]).stdout.toString().split("\0").slice(0, -1);
}

test.each([
  [["wc -l < {} | sort"], "wc -l < {} | sort"],
  [["gzip -9"], "gzip -9 {}"],
  [["gzip", "-9", "--suffix=.z"], "gzip -9 --suffix=.z {}"],
  [["run", "{slot}"], "run {slot} {}"],
  [["a=b", "c d", ""], "'a=b' 'c d' '' {}"],
  [["cp", "{[0]}.txt", "my dir/{/}"], "cp {[0]}.txt 'my dir/'{/}"],
  [["echo", "{=", "x", "+", "1", "=}"], "echo {= x + 1 =}"],
])("%j becomes %s", (words, template) => {
  expect(commandTemplate(words)).toBe(template);
});

test("patterns stay live and everything else is literal", () => {
  const command = [
    "{= x.upper() + '!' =}",
    "$HOME/{[1]}; ${HOME}",
    "{{}}",
    "{print $1}",
    "{",
    "}",
    '{"a":{[0]}}',
    "{}",
  ];
  expect(printedWords(command, ["it's", "a b"])).toEqual([
    "IT'S A B!",
    "$HOME/a b; ${HOME}",
    "{}",
    "{print $1}",
    "{",
    "}",
    `{"a":it's}`,
    "it's",
    "a b",
  ]);
});

test("any words and values arrive as they were given", () => {
  const text = (extra) => fc.string({ unit: fc.constantFrom(...`a1= \n'"\\\`$*#;~${extra}`), maxLength: 5 });
  fc.assert(
    fc.property(
      fc.array(text(""), { maxLength: 4 }),
      fc.array(text("{}"), { minLength: 1, maxLength: 3 }),
      (command, words) => {
        expect(printedWords(command, words)).toEqual([...command, ...words]);
      },
    ),
    seeded(100),
  );
});
