import { printable } from "../printable.ts";

/** Text that is markup already. Everything else is escaped on its way in, so a task's text stays text. */
export class Html {
  constructor(readonly markup: string) {}
}

type Content = Html | string | number | false | null | undefined | Content[];

function render(content: Content): string {
  if (content instanceof Html) return content.markup;
  if (Array.isArray(content)) return content.map(render).join("");
  // Numbers are coordinates, and further digits would only add to the size.
  if (typeof content === "number") return String(Number(content.toFixed(2)));
  return content ? Bun.escapeHTML(content.replace(/[^\n\t]+/g, printable)) : "";
}

export function html(strings: TemplateStringsArray, ...contents: Content[]): Html {
  return new Html(strings.map((text, i) => text.replace(/\n\s+/g, "\n") + render(contents[i])).join(""));
}
