import type { Work } from "../../cluster/work.ts";
import { ArgumentError, EXIT } from "../../errors.ts";
import type { Logger } from "../../logger.ts";
import type { TaskSpec } from "../../task/spec.ts";
import { compileTemplate, type Template, TemplateError } from "../../template/template.ts";
import { excerpt } from "../../units/excerpt.ts";
import { print } from "../framework/mod.ts";

interface DryRunOptions {
  slots: number;
  /** Whether a line that the template fails for changes the exit code, as it would in the run. */
  strict: boolean;
  log: Logger;
}

/** Prints the command of every task, as the first slot of a client would run it. */
export async function dryRun(work: Work, { slots, strict, log }: DryRunOptions): Promise<number> {
  if (work.kind !== "input" || work.restart) {
    throw new ArgumentError("--dry-run reads no database, so it cannot be used with --restart or --forever");
  }
  await work.source.check?.();
  // One input has one template.
  let template: Template | undefined;
  const expand = ({ args, template: text = "{}", setup }: TaskSpec): string | Promise<string> => {
    template ??= compileTemplate(text, { literal: setup?.literal });
    return template.expand({ args, slot: 0, slotCount: slots, words: setup?.words, fields: setup?.fields });
  };

  let failed = false;
  for await (const specs of work.source.read(new AbortController().signal)) {
    let text = "";
    for (const spec of specs) {
      try {
        const command = expand(spec);
        text += `${typeof command === "string" ? command : await command}\n`;
      } catch (error) {
        if (!(error instanceof TemplateError)) throw error;
        failed = true;
        log.error(`The template fails for ${excerpt(spec.args)}: ${error.message}`);
      }
    }
    print(text);
  }
  return failed && strict ? EXIT.tasksFailed : EXIT.ok;
}
