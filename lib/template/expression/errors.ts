import { TemplateError } from "../template-error.ts";

/** A failure that Python would not have had: a limit, or a part of the language that is left out. */
export class Refusal extends TemplateError {}

export const unsupported = (what: string): Refusal => new Refusal(`${what} is not supported`);

export const pythonError = (kind: string, message: string): TemplateError => new TemplateError(`${kind}: ${message}`);
export const syntaxError = (message: string): TemplateError => pythonError("SyntaxError", message);
export const typeError = (message: string): TemplateError => pythonError("TypeError", message);
export const valueError = (message: string): TemplateError => pythonError("ValueError", message);
export const overflowError = (message: string): TemplateError => pythonError("OverflowError", message);
export const zeroDivision = (): TemplateError => pythonError("ZeroDivisionError", "division by zero");
