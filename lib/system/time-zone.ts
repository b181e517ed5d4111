import { readSystemFile } from "./system-file.ts";

/** A POSIX rule starts with an abbreviation and its offset: `JST-9`, `<+03>-3`, `CET-1CEST,M3.5.0,M10.5.0/3`. */
const RULE = /^(?:<[^>]+>|[A-Za-z]{3,})[-+]?\d/;
const ABBREVIATION = /<[^>]+>|[A-Za-z]{3,}/g;

/** The runtime knows zones by name only, and takes a rule in `TZ` for UTC. Tasks still inherit `TZ` as it is. */
export async function followTimeZoneRule(): Promise<void> {
  const rule = process.env.TZ ?? "";
  const zone = RULE.test(rule) ? zoneFor(rule) : undefined;
  if (zone) (await import("bun:jsc")).setTimeZone(zone);
}

function zoneFor(rule: string): string | undefined {
  const wanted = shapeOf(rule);
  const hoursWest = Number(wanted.slice(1));
  if (hoursWest >= -14 && hoursWest <= 12) return `Etc/GMT${hoursWest < 0 ? "" : "+"}${hoursWest}`;
  // The last line of a zone's file is the rule that it follows today.
  const zones = Intl.supportedValuesOf("timeZone").map((name) => {
    const lines = readSystemFile(`/usr/share/zoneinfo/${name}`).split("\n");
    return { name, rule: lines.at(-2) ?? "" };
  });
  const namesake = zones.find((zone) => zone.rule === rule || zone.rule.startsWith(`${rule},`));
  return (namesake ?? zones.find((zone) => shapeOf(zone.rule) === wanted))?.name;
}

/** A rule without its abbreviations, which are free to choose. */
function shapeOf(rule: string): string {
  return rule.replace(ABBREVIATION, "_").replace(/^_\+?0?(?=\d)/, "_");
}
