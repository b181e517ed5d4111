import { describe, test } from "bun:test";

/** A program's name or path, or any other need with whether it is met. */
export type Requirement = string | { name: string; met: boolean };

/** Debian keeps daemons off an ordinary user's PATH. */
export const SYSTEM_PATH = `${process.env.PATH}:/usr/sbin:/sbin`;

/** `describe` for a suite that needs system programs. Without them it is skipped, or fails where `CI` is set. */
export function describeWith(requirements: Requirement[], title: string, suite: () => void): void {
  const missing = requirements
    .map((need) => (typeof need === "string" ? { name: need, met: !!Bun.which(need, { PATH: SYSTEM_PATH }) } : need))
    .filter(({ met }) => !met)
    .map(({ name }) => name)
    .join(", ");
  if (!missing) {
    describe(title, suite);
  } else if (process.env.CI) {
    test(title, () => {
      throw new Error(`This suite needs ${missing}`);
    });
  } else {
    console.warn(`Skipping "${title}": it needs ${missing}`);
    test.skip(`${title} (needs ${missing})`, () => {});
  }
}
