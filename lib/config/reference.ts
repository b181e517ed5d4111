import { SETTINGS, type Setting, TABLES } from "./settings.ts";

export interface SettingRow {
  key: string;
  type: string;
  fallback: string;
  help: string;
}

/** Every setting in words, for the manual page and the reference. */
export function settingRows(): SettingRow[] {
  const tables = Object.entries<Setting>(TABLES).map(([table, setting]) => [`${table}.NAME`, setting] as const);
  return [...Object.entries<Setting>(SETTINGS), ...tables].map(([key, setting]) => ({
    key,
    type: setting.type.choices?.join(", ") ?? setting.type.name,
    fallback: String(setting.default ?? setting.unset ?? "none"),
    help: setting.help,
  }));
}
