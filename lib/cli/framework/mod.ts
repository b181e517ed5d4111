export { choice, decimal, integer } from "../../units/plain-values.ts";
export { type Context, defineCommand } from "./command.ts";
export { defineFlags, type Flag, type Flags, type FlagValues, flagName } from "./flags.ts";
export { parseArguments } from "./parse-arguments.ts";
export { print } from "./print.ts";
