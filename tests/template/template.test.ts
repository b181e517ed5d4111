import { describe, expect, test } from "bun:test";
import fc from "fast-check";
import { ArgumentError } from "../../lib/errors.ts";
import { parseTemplate } from "../../lib/template/parse.ts";
import { compileTemplate, TemplateError } from "../../lib/template/template.ts";
import { seeded } from "../support/fuzz.ts";

const expand = (text, args, context = {}, options = {}) =>
  compileTemplate(text, options).expand({ args, slot: 2, slotCount: 8, ...context });

describe("patterns", () => {
  test.each([
    ["/runs/07/reads.fq.gz", "/runs/07|/runs|reads.fq.gz|reads.fq|/runs/07/reads.fq|.gz|gz"],
    ["notes", "||notes|notes|notes||"],
    ["/top", "/|/|top|top|/top||"],
    ["v1.2//..cache", "v1.2||..cache|..cache|v1.2//..cache||"],
    ["a/b/", "a/b|a|||a/b/||"],
    ["end.", "||end.|end|end|.|"],
  ])("take %s apart", (path, parts) => {
    expect(expand("{.}|{..}|{/}|{/-}|{-}|{+}|{++}", path)).toBe(parts);
  });

  test.each([
    ["{[0]} {[-1]} {[ 2 ]}", "p t r"],
    ["{[1:-1]}", "q r s"],
    ["{[-9:2]}", "p q"],
    ["{[3::-2]}", "s q"],
    ["{[:]}", "p q r s t"],
    ["<{[4:2]}>", "<>"],
    ["{q:[:2]}", "'p q'"],
    ["{slot}/{slot_count} {q:slot}", "2/8 2"],
    ["{= x.split()[1] * 2 =}{=len(x)=}", "qq10"],
    [`{= {"k": "=}"}["k"] + f"{1=}" =}`, "=}1=1"],
    ["{q:= x[:3] =}", "'p q'"],
  ])("%s", (text, expected) => {
    expect(expand(text, "p q\tr  s t")).toBe(expected);
  });

  test("an argument that is not there fails the task", () => {
    expect(() => expand("{[2]}", "a b")).toThrow(new TemplateError("Cannot expand '{[2]}': the task has 2 arguments"));
  });

  test("inserted text is not expanded again", () => {
    expect(expand("{} {/} {= x =}", "{slot}$&{}")).toBe("{slot}$&{} {slot}$&{} {slot}$&{}");
  });

  test.each([
    "awk '{print}' | awk '{ n += $2 } END { print n }'",
    "${HOME} ${slot} ${q:-none} ${-} ${f%.*} ${#list[@]}",
    "{x,y}{1..9} { true; } a{3} {#} {%} {/.} {=,+} {[a]} {[]}",
    `jq '{q: .a}' '{"k":1}' {{.Name}} {{name}} { {`,
  ])("%s passes through", (text) => {
    expect(expand(text, "value", {}, { fields: [] })).toBe(text);
  });

  test("doubled braces keep a pattern as text", () => {
    expect(expand("{{}} {{/}} {{q}} {{= x =}} {a,{}} \\${slot} ${}", "v")).toBe("{} {/} {q} {= x =} {a,v} \\$2 $v");
  });

  test("hasPattern tells whether the task's values are drawn on", () => {
    const has = (text) => compileTemplate(text).hasPattern;
    expect(["{}", "{q:/}", "{[0]}", "{= x =}", "{% ls @ %}"].filter((text) => !has(text))).toEqual([]);
    expect(["ls", "{{}}", "{slot}", "{= 1 =}", "{% date %}"].filter(has)).toEqual([]);
  });
});

describe("columns", () => {
  const fields = { id: "007", "full name": "Ada L", q: "0.9", "cost ($)": "5" };
  const columns = { fields: Object.keys(fields) };

  test.each([columns, {}])("are inserted as typed, whether known at first or only from the task", (options) => {
    const text = "{id} {q:full name} {q} {cost ($)} ${id} {{id}} awk '{print}' '{print id}' {a,b} {slot}";
    expect(expand(text, "", { fields }, options)).toBe(
      "007 'Ada L' 0.9 5 ${id} {id} awk '{print}' '{print id}' {a,b} 2",
    );
  });

  test.each(["{idd}", "{q:idd}", "'{ful name}'", "{constructor}"])("%s is refused, naming those there are", (text) => {
    expect(() => compileTemplate(text, columns)).toThrow(/names no column of the input, which has 'id', 'full name'/);
  });

  test("a name may differ in case, where only one column fits it", () => {
    expect(expand("{id} {q:Id} {q}", "a", { fields: { ID: "007", Q: "1" } })).toBe("007 007 a");
    expect(() => compileTemplate("{id}", { fields: ["ID", "Id"] })).toThrow("names no column");
  });

  test("one template serves tasks with different columns, or none", () => {
    const template = compileTemplate("{a}");
    const run = (fields?) => template.expand({ args: "", slot: 0, slotCount: 1, fields });
    expect([run({ a: "1" }), run(), run({ b: "", a: "2" })]).toEqual(["1", "{a}", "2"]);
    expect(() => run({ b: "" })).toThrow("the task has no column 'a'");
  });
});

describe("literal", () => {
  const words = ["my dir/a.txt", "b.c"];
  test.each([
    ["{}", "'my dir/a.txt' b.c"],
    ['"{}"', '"my dir/a.txt b.c"'],
    ["{[0]}.bak", "'my dir/a.txt'.bak"],
    ["{[::-1]}", "b.c 'my dir/a.txt'"],
    ["{/-}", "a b"],
    ["{= x[:6] =}", "'my dir'"],
  ])("%s quotes each word", (text, expected) => {
    expect(expand(text, "unused", { words }, { literal: true })).toBe(expected);
  });
});

describe("bad templates", () => {
  test.each([
    ["{= x + 1}", "no closing '=}'"],
    ["{% date }", "no closing '%}'"],
    ["{[::0]}", "cannot be 0"],
    ["{q:nope}", "is no pattern"],
    ["{q:/.}", "is no pattern"],
    ["{= x + =}", "SyntaxError"],
    ["a\0", "NUL"],
  ])("%j is refused", (text, message) => {
    expect(() => compileTemplate(text, { fields: [] })).toThrow(ArgumentError);
    expect(() => compileTemplate(text, { fields: [] })).toThrow(message);
  });

  test("the limits are refused", () => {
    expect(() => compileTemplate("a".repeat(200_000))).toThrow("longer than 128 KiB");
    expect(() => compileTemplate(`${"$( ".repeat(200)}{q}`)).toThrow("nest more than 100");
    expect(() => expand("{}".repeat(1000), "a".repeat(1 << 20))).toThrow("longer than 16 MiB");
    expect(() => expand("{= chr(x) =}", "0")).toThrow("NUL");
  });

  test("any text gives a command or a clear error", () => {
    const pieces = "{ } { } {} {q} {q: {= =} [ ] : - 1 x a . / ' \" ` \\ $ $( $(( ${ ) # << E \n \t case esac".split(
      " ",
    );
    const texts = fc.array(fc.constantFrom(...pieces, " "), { maxLength: 25 }).map((parts) => parts.join(""));
    fc.assert(
      fc.property(texts, fc.string(), fc.boolean(), (text, args, literal) => {
        try {
          expect(
            parseTemplate(text)
              .map(({ source }) => source)
              .join(""),
          ).toBe(text);
          expect(expand(text, args, literal ? {} : { fields: { a: args } }, { literal })).toBeString();
        } catch (error) {
          if (!(error instanceof ArgumentError || error instanceof TemplateError)) throw error;
        }
      }),
      seeded(5000),
    );
  }, 300_000);
});
