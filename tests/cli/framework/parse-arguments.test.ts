import { describe, expect, test } from "bun:test";
import fc from "fast-check";
import { choice, decimal, defineFlags, integer, parseArguments } from "../../../lib/cli/framework/mod.ts";
import { ArgumentError } from "../../../lib/errors.ts";
import { seeded } from "../../support/fuzz.ts";

const flags = defineFlags({
  numTasks: {
    short: "N",
    aliases: ["num-threads", "j"],
    value: "NUM",
    parse: integer({ min: 0 }),
    default: 1,
    help: "",
  },
  delay: { short: "d", value: "SEC", parse: decimal(), help: "" },
  template: { short: "t", value: "CMD", help: "" },
  capture: { short: "c", help: "" },
  nul: { short: "0", help: "" },
  noDb: { help: "" },
  noConfirm: { help: "" },
  initdb: { help: "" },
  progress: { negatable: true, help: "" },
  where: { short: "w", value: "COND", many: true, help: "" },
  env: { value: "NAME", repeatable: true, help: "" },
  autoscaling: { short: "A", value: "MODE", optional: true, parse: choice(["fixed", "dynamic"]), help: "" },
  factor: { value: "X", parse: decimal({ above: 0 }), help: "" },
  kill: { short: "K", value: "N", optional: "attached", parse: integer(), help: "" },
  sshArgs: { value: "ARGS", takesDashes: true, help: "" },
  bundlewait: { value: "SEC", setting: ["submit.bundlewait", "client.bundlewait"], help: "" },
  eager: { setting: "server.eager", help: "" },
  secretive: { hidden: true, help: "" },
});
const syntax = {
  flags,
  positionals: [{ name: "ARG", help: "", many: true }],
  conflicts: [["noDb", "initdb"]],
  requires: { factor: ["autoscaling"] },
} as const;
const parse = (...argv) => parseArguments(syntax, argv);

describe("values", () => {
  test("an empty line gives the defaults", () => {
    expect(parse().flags).toMatchObject({ numTasks: 1, capture: false, noDb: false, where: [], env: [] });
    const { progress, eager, bundlewait, template } = parse().flags;
    expect([progress, eager, bundlewait, template]).toEqual([undefined, undefined, undefined, undefined]);
    expect(parse().given.size).toBe(0);
  });

  test.each([
    [["-N4"], { numTasks: 4 }],
    [["-N=4"], { numTasks: 4 }],
    [["-j", "4"], { numTasks: 4 }],
    [["--num-threads=4"], { numTasks: 4 }],
    [["-N2", "-N3"], { numTasks: 3 }],
    [["-c0N", "4"], { capture: true, nul: true, numTasks: 4 }],
    [["-0c"], { capture: true, nul: true }],
    [["-d", "-600"], { delay: -600 }],
    [["-d", "-0.5"], { delay: -0.5, nul: false }],
    [["--delay=-600"], { delay: -600 }],
    [["-techo {}"], { template: "echo {}" }],
    [["-t", ""], { template: "" }],
    [["-t", "-"], { template: "-" }],
    [["-t", "false"], { template: "false" }],
    [["-t", "-i key"], { template: "-i key" }],
    [["--template=--no-db"], { template: "--no-db", noDb: false }],
    [["--no-db"], { noDb: true }],
    [["--no-progress"], { progress: false }],
    [["--no-progress", "--progress"], { progress: true }],
    [["-w", "a", "b", "-c", "-w", "c"], { where: ["a", "b", "c"] }],
    [["--env", "a", "x", "--env=b"], { env: ["a", "b"] }],
    [["-A"], { autoscaling: true }],
    [["-A", "-c"], { autoscaling: true, capture: true }],
    [["-A", "DYNAMIC"], { autoscaling: "dynamic" }],
    [["-A", import.meta.path], { autoscaling: true }],
    [["-K1"], { kill: 1 }],
    [["-K", "1"], { kill: true }],
    [["--ssh-args", "-v"], { sshArgs: "-v" }],
    [["--secretive"], { secretive: true }],
  ])("%j", (argv, expected) => expect(parse(...argv).flags).toMatchObject(expected));

  test("a flag tied to settings overrides each, in the form a file would hold", () => {
    const { flags, overrides } = parse("--bundlewait", "2m", "--eager");
    expect(flags.bundlewait).toBe(120_000);
    expect(overrides).toEqual({ "submit.bundlewait": "2m", "client.bundlewait": "2m", "server.eager": true });
  });
});

describe("positionals", () => {
  test("mix with flags, and may be - or a negative number", () => {
    expect(parse("a", "-c", "-", "-10").positionals).toEqual(["a", "-", "-10"]);
  });

  test("-- ends the flags, also those with several values", () => {
    expect(parse("a", "-w", "x", "--", "-c", "--")).toMatchObject({ positionals: ["a", "-c", "--"], dashesAt: 1 });
  });

  test("the first may end the flags", () => {
    const parsed = parseArguments({ ...syntax, stopAtPositional: true }, ["-N2", "gzip", "-9", "--", "-c"]);
    expect(parsed).toMatchObject({ flags: { numTasks: 2, capture: false }, positionals: ["gzip", "-9", "--", "-c"] });
  });

  test("too few and too many are refused", () => {
    const one = { flags, positionals: [{ name: "ID", help: "", required: true }] };
    expect(() => parseArguments(one, ["-c"])).toThrow("Missing ID");
    expect(() => parseArguments(one, ["a", "b"])).toThrow("Unexpected argument 'b'");
    const explainExtra = (word, given) => (given.has("capture") && word === "4" ? "-c is not cores" : undefined);
    expect(() => parseArguments({ ...one, explainExtra }, ["-c", "4", "file"])).toThrow("-c is not cores");
  });
});

test("a syntax that takes prefixes spells out those that fit one flag", () => {
  const lenient = { ...syntax, takesPrefixes: true };
  expect(parseArguments(lenient, ["--num", "4"]).flags.numTasks).toBe(4);
  expect(() => parseArguments(lenient, ["--no"])).toThrow("could be --no-db, --no-confirm, --no-progress");
});

test.each([
  [["--num-taks", "4"], "Unknown flag '--num-taks' (did you mean --num-tasks?)"],
  [["-template", "x", "--nodb"], "did you mean --no-db?"],
  [["-initdb"], "did you mean --initdb?"],
  [["-cz"], "Unknown flag '-z' in '-cz'"],
  [["--secret"], "Unknown flag '--secret' (--help lists them)"],
  [["--num-task", "4"], "Unknown flag '--num-task' (did you mean --num-tasks?)"],
  [["--no-capture"], "Unknown flag '--no-capture'"],
  [["-N"], "-N/--num-tasks needs a value"],
  [["-t", "--no-db"], "-t/--template needs a value"],
  [["-w"], "-w/--where needs a value"],
  [["-N", "abc"], "Bad value for -N/--num-tasks: 'abc' is not a whole number"],
  [["-N", "-1"], "Bad value for -N/--num-tasks: '-1' must be at least 0"],
  [["-N", "x", "-N2"], "'x' is not a whole number"],
  [["-N", "9".repeat(30)], "must be at most"],
  [["-d", "1e999"], "must be at most"],
  [["-A", "dynamc"], "did you mean dynamic?"],
  [["--bundlewait", "soon"], "Bad value for --bundlewait: 'soon' is not a duration"],
  [["--capture=1"], "--capture takes no value"],
  [["--initdb", "--no-db"], "--no-db cannot be used with --initdb"],
  [["--factor", "2"], "--factor needs --autoscaling"],
])("refuses %j", (argv, message) => {
  expect(() => parse(...argv)).toThrow(ArgumentError);
  expect(() => parse(...argv)).toThrow(message);
});

describe("properties", () => {
  const options = seeded(2000);
  const text = fc.string({ unit: "binary", maxLength: 8 });

  test("any words give a result or an ArgumentError", () => {
    const piece = fc.constantFrom(
      ..."- -- = -N -A -K -w -0 -c -d --no- --num --__proto__ progress 4 .".split(" "),
      " ",
    );
    const word = fc.array(fc.oneof(piece, piece, text), { maxLength: 3 }).map((pieces) => pieces.join(""));
    const settles = (argv) => {
      try {
        expect(Number.isSafeInteger(parse(...argv).flags.numTasks)).toBe(true);
      } catch (error) {
        expect(error).toBeInstanceOf(ArgumentError);
      }
    };
    fc.assert(fc.property(fc.array(word, { maxLength: 6 }), settles), options);
  });

  test("any text survives as an attached value and after --", () => {
    const survives = (value, rest) => {
      const { flags, positionals } = parse(`--template=${value}`, `--env=${value}`, "--", ...rest);
      expect([flags.template, flags.env, positionals]).toEqual([value, [value], rest]);
    };
    fc.assert(fc.property(text, fc.array(text, { maxLength: 4 }), survives), options);
  });
});
