const ROLES = ["key", "text", "number", "literal", "good", "bad"] as const;
export type Role = (typeof ROLES)[number];
export type Theme = (role: Role, text: string) => string;

/** Numbers in a terminal's 256 colours, in the order of `ROLES`. The names are those HyperShell's users have set. */
const THEMES: Record<string, readonly number[]> = {
  monokai: [197, 186, 141, 81, 148, 196],
  ansi_dark: [12, 11, 13, 14, 10, 9],
  ansi_light: [4, 3, 5, 6, 2, 1],
  bw: [],
  default: [28, 124, 241, 21, 34, 160],
  dracula: [212, 228, 215, 141, 84, 203],
  "github-dark": [114, 153, 111, 210, 71, 203],
  "gruvbox-dark": [108, 142, 175, 208, 106, 167],
  "gruvbox-light": [24, 100, 96, 130, 64, 88],
  nord: [110, 144, 139, 67, 108, 131],
  "one-dark": [168, 114, 173, 176, 71, 167],
  "solarized-dark": [33, 37, 125, 136, 64, 160],
  "solarized-light": [32, 30, 125, 166, 64, 160],
};

export const THEME_NAMES: readonly string[] = Object.keys(THEMES);

/** Undefined for a name that is not in `THEME_NAMES`. */
export function themeNamed(name: string): Theme | undefined {
  const colours = Object.hasOwn(THEMES, name) ? THEMES[name] : undefined;
  if (!colours) return undefined;
  return (role, text) => {
    const colour = colours[ROLES.indexOf(role)];
    return colour === undefined ? text : `\x1b[38;5;${colour}m${text}\x1b[39m`;
  };
}
