/** Gives nothing for a good value, else the path to the bad part, such as `.tasks[3].id`; `""` is the value itself. */
export type Check = (value: unknown) => string | undefined;

/** A check for every field of `T`, so that a field added to a message does not compile until it is checked. */
export type Shape<T> = { [K in Exclude<keyof T, "type">]: Check };

const MAX_JSON_DEPTH = 1000;

export function satisfying(test: (value: unknown) => boolean): Check {
  return (value) => (test(value) ? undefined : "");
}

export const text: Check = (value) => (typeof value === "string" ? undefined : "");
export const flag: Check = (value) => (typeof value === "boolean" ? undefined : "");

export function between(least: number, most: number): Check {
  return (value) => (typeof value === "number" && value >= least && value <= most ? undefined : "");
}

export function wholeBetween(least: number, most: number): Check {
  const inRange = between(least, most);
  return (value) => (Number.isInteger(value) ? inRange(value) : "");
}

export function oneOf(...allowed: readonly unknown[]): Check {
  return satisfying((value) => allowed.includes(value));
}

export function optional(check: Check): Check {
  return (value) => (value === undefined ? undefined : check(value));
}

export function either(first: Check, second: Check): Check {
  return (value) => (first(value) === undefined ? undefined : second(value));
}

export function listOf(check: Check): Check {
  return (value) => {
    if (!Array.isArray(value)) return "";
    for (let i = 0; i < value.length; i++) {
      const fault = check(value[i]);
      if (fault !== undefined) return `[${i}]${fault}`;
    }
    return undefined;
  };
}

/** Its keys are the sender's text, so they stay out of the path. */
export function tableOf(check: Check): Check {
  return satisfying((value) => isObject(value) && Object.values(value).every((item) => check(item) === undefined));
}

/** Fields that the shape does not name are let through. */
export function record<T>(shape: Shape<T>): Check {
  const names = Object.keys(shape);
  const checks = Object.values<Check>(shape);
  return (value) => {
    if (!isObject(value)) return "";
    for (let i = 0; i < names.length; i++) {
      const fault = (checks[i] as Check)(value[names[i] as string]);
      if (fault !== undefined) return `.${names[i]}${fault}`;
    }
    return undefined;
  };
}

/** Any JSON that is shallow enough to be written out again. */
export const json: Check = satisfying((value) => withinDepth(value, MAX_JSON_DEPTH));

function withinDepth(value: unknown, depth: number): boolean {
  if (typeof value !== "object" || value === null) return true;
  return depth > 0 && Object.values(value).every((item) => withinDepth(item, depth - 1));
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
