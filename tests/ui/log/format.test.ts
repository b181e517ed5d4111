import { expect, test } from "bun:test";
import fc from "fast-check";
import { ATTRIBUTES } from "../../../lib/ui/log/attributes.ts";
import { checkLogFormat, formatRecord, LOG_STYLES } from "../../../lib/ui/log/format.ts";
import { expectResultOrRefusal } from "../../input/readers.ts";
import { seeded } from "../../support/fuzz.ts";

const record = { level: "info", component: "server", message: "100%(name)s", time: new Date(2024, 4, 8, 13, 4, 5, 67) };
const render = (format, rendering = {}) =>
  formatRecord(format, record, { datefmt: "%F %T", color: false, ...rendering });

test.each([
  ["%(message)s %%", "100%(name)s %"],
  ["%(levelname)8s|%(levelname)-8s|%(levelname).1s", "    INFO|INFO    |I"],
  ["%(name)s %(relative_name)r %(levelno)d", "hypershell.server 'server' 20"],
  ["%(asctime)s.%(msecs)03d %(msecs).1f", "2024-05-08 13:04:05.067 67.0"],
])("%s", (format, line) => expect(render(format)).toBe(line));

test("datefmt takes strftime codes", () => {
  expect(render("%(asctime)s", { datefmt: "%a %d %b %y, %I:%M %p %j %f %%" })).toBe(
    "Wed 08 May 24, 01:04 PM 129 067000 %",
  );
});

test("colours appear only when wanted", () => {
  expect(render("%(ansi_level)sx%(ansi_reset)s", { color: true })).toBe("\x1b[32mx\x1b[0m");
  expect(render(LOG_STYLES.default)).toBe("    INFO [hypershell.server] 100%(name)s");
});

test("every style is valid and every attribute has a value", () => {
  for (const format of Object.values(LOG_STYLES)) expect(checkLogFormat(format)).toBe(format);
  for (const name of Object.keys(ATTRIBUTES))
    expect(render(`%(${name})s`, { color: true })).toMatch(/^(?!undefined|NaN)./);
});

test.each(["%(nope)s", "%(constructor)s", "%(message)", "50% done", "%(message)99999s"])("refuses %s", (format) => {
  expect(() => checkLogFormat(format)).toThrow();
});

test("any format is refused, or else renders with any datefmt", async () => {
  const texts = fc.string({ unit: fc.constantFrom(..."%()-#+ 019.sdfrxYj", "%(message)", "%(msecs)", "%(asctime)s") });
  const settles = (format, datefmt) =>
    expectResultOrRefusal(() => expect(render(checkLogFormat(format), { datefmt })).not.toContain("undefined"));
  await fc.assert(fc.asyncProperty(texts, texts, settles), seeded(1000));
});
