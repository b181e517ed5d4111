const MAX_CHARACTERS = 60;

/** A user's value as an error shows it: quoted, short, with control characters escaped. */
export function excerpt(text: string): string {
  const shown = text.length > MAX_CHARACTERS ? `${text.slice(0, MAX_CHARACTERS)}…` : text;
  return `'${shown.replace(/\p{Cc}/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, "0")}`)}'`;
}
