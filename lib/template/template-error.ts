import { EXIT, HsError } from "../errors.ts";

/** A template that has no expansion for one task. That task fails without running; the others go on. */
export class TemplateError extends HsError {
  constructor(message: string, options?: ErrorOptions) {
    super(message, EXIT.runtime, options);
  }
}
