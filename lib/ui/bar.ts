import type { Paint, Style } from "./palette.ts";

/** A bar `width` cells long in which each part takes its share of `total`. A part above zero is always seen. */
export function bar(
  parts: [Style, number][],
  { total, width }: { total: number; width: number },
  paint: Paint,
): string {
  const present = parts.filter(([, count]) => count > 0);
  let text = "";
  let sum = 0;
  let filled = 0;
  for (const [i, [style, count]] of present.entries()) {
    sum += count;
    const lastAllowed = width - (present.length - 1 - i);
    const end = Math.min(lastAllowed, Math.max(filled + 1, Math.floor((sum / total) * width)));
    text += paint(style, "━".repeat(Math.max(0, end - filled)));
    filled = Math.max(filled, end);
  }
  return text + paint("dim", "─".repeat(width - filled));
}
