import type { Config } from "../../config/config.ts";
import { resolveKey } from "../../config/keys.ts";
import { SETTINGS } from "../../config/settings.ts";
import { homeFolder } from "../../config/site.ts";
import { unquoted } from "../config/shown-value.ts";
import type { Completion } from "../framework/flags.ts";
import { knownHosts } from "./known-hosts.ts";

export type Offer = readonly [word: string, meaning?: string];

interface Question {
  /** The value so far. */
  typed: string;
  /** The positionals before it. */
  earlier: string[];
  config: Config;
}

/** The values that exist at this moment. */
export async function lookUp(completion: Completion, question: Question): Promise<Offer[]> {
  if (completion === "setting") return settingOffers(question.config);
  return (await words(completion, question)).map((word) => [word]);
}

async function words(completion: Completion, { typed, earlier, config }: Question): Promise<readonly string[]> {
  switch (completion) {
    case "setting-value":
      return settingValues(earlier[0] ?? "", config);
    case "field":
      return (await import("../../store/query/fields.ts")).FIELD_NAMES;
    case "host":
      return knownHosts(homeFolder(config.env)).map((host) => typed.slice(0, typed.lastIndexOf(",") + 1) + host);
    case "ssh-group":
      return Object.keys(config.table("ssh.nodelist"));
    case "key":
      return [crypto.getRandomValues(new Uint8Array(16)).toHex()];
    default:
      return typeof completion === "string" ? [] : completion;
  }
}

function settingOffers(config: Config): Offer[] {
  const declared = Object.entries(SETTINGS).map(([key, { help }]): Offer => [key, help]);
  const ownKeys = Object.keys(config.entries).filter((key) => !Object.hasOwn(SETTINGS, key));
  return [...declared, ...ownKeys.map((key): Offer => [key])];
}

/** The choices, or else the present value to start from. */
function settingValues(name: string, config: Config): readonly string[] {
  const known = resolveKey(name);
  if (!known || known.via || known.setting.secret) return [];
  const entry = config.entries[known.key];
  return known.setting.type.choices ?? (entry && !entry.via ? [unquoted(entry.written)] : []);
}
