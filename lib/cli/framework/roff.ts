import { version } from "../../../package.json";
import type { SettingRow } from "../../config/reference.ts";
import { EXIT } from "../../errors.ts";
import type { Outline, Row } from "./outline.ts";

const EXIT_MEANINGS: Record<keyof typeof EXIT, string> = {
  ok: "The command completed. Failed tasks alone do not change this.",
  usage: "The usage was printed.",
  badArgument: "A bad flag, template or line of input.",
  badConfig: "A bad setting.",
  interrupted: "Interrupted; unfinished tasks are waiting again.",
  runtime: "A failure while running, such as a lost server or a full disk.",
  internal: "A fault in hs. The trace is in the site's log folder.",
  tasksFailed: "Tasks failed, under --strict or --halt, or in hs map.",
};

const ENVIRONMENT: Row[] = [
  ["HYPERSHELL_SITE", "The folder for the database, captured output and key; ~/.hypershell by default."],
  ["HYPERSHELL_CONFIG_FILE", "The only settings file to read. If it is empty, none is read."],
  ["HYPERSHELL_SECTION_KEY", "The setting section.key, above every file."],
  ["HYPERSHELL_EXPORT_NAME", "Sets NAME for every task."],
  ["NO_COLOR", "Turns colours off."],
];

/** The manual page. The first outline is that of `hs` itself. */
export function renderManual([root, ...commands]: Outline[], settings: SettingRow[]): string {
  const lines = [
    `.TH HS 1 "" "hs ${version}" "User Commands"`,
    ...[".nh", ".ad l"],
    ...[".SH NAME", `hs \\- ${roff(root?.summary ?? "")}`],
    ...(root ? [".SH SYNOPSIS", ...literal(root.usage), ".SH DESCRIPTION", ...body(root)] : []),
    ...commands.flatMap((command) => [
      `.SH "${command.name.toUpperCase()}"`,
      ...[roff(`${command.summary}.`), ".PP", ...literal(command.usage), ...body(command)],
    ]),
    ".SH SETTINGS",
    ...settings.flatMap(({ key, type, fallback, help }) => item([key, `${help} (${type}; default: ${fallback})`])),
    ...[".SH ENVIRONMENT", ...ENVIRONMENT.flatMap(item)],
    ".SH EXIT STATUS",
    ...Object.entries(EXIT).flatMap(([name, code]) => item([String(code), EXIT_MEANINGS[name as keyof typeof EXIT]])),
    ...[".PP", "hs run, hs sbatch, hs srun and hs ssched have exit codes of their own."],
  ];
  return `${lines.join("\n")}\n`;
}

function body({ paragraphs, sections, examples }: Outline): string[] {
  return [
    ...paragraphs.flatMap((text) => [".PP", ...(text.startsWith(" ") ? literal([text]) : [roff(text)])]),
    ...sections.flatMap(([title, rows]) => [`.SS "${title}"`, ...rows.flatMap(item)]),
    ...[".SS Examples", ...examples.flatMap(item)],
  ];
}

function item([term, meaning]: Row): string[] {
  return [".TP", `\\fB${roff(term)}\\fR`, roff(meaning)];
}

function literal(lines: string[]): string[] {
  return [".nf", ...lines.map(roff), ".fi"];
}

/** Characters that roff would obey, or would set as typography that a shell does not take. */
const ESCAPES: Record<string, string> = {
  "\\": "\\e",
  "-": "\\-",
  "'": "\\(aq",
  "`": "\\(ga",
  "~": "\\(ti",
  "^": "\\(ha",
};

function roff(text: string): string {
  const unicode = (character: string): string =>
    `\\[u${character.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0")}]`;
  return text
    .replace(/[\\\-'`~^]|\P{ASCII}/gu, (character) => ESCAPES[character] ?? unicode(character))
    .replace(/^\./gm, "\\&.");
}
