import { ArgumentError } from "../../errors.ts";
import type { Surroundings } from "../context.ts";

export interface Expression {
  usesInput: boolean;
  evaluate(input: string, surroundings: Surroundings): string;
}

export function compileExpression(code: string): Expression {
  throw new ArgumentError(`Bad template: cannot evaluate ${code}`);
}
