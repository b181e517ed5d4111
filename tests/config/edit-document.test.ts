import { expect, test } from "bun:test";
import fc from "fast-check";
import { withSetting } from "../../lib/config/edit-document.ts";
import { parseDocument } from "../../lib/config/read-file.ts";
import { seeded } from "../support/fuzz.ts";

const FILE = "# top\n[logging] # log\nlevel = 'info' # why\n\n# the server\n[server]\nport = 1\n";
const set = (text, name, value) => withSetting(text, name, value, "c.toml");

test("a change touches only its own line", () => {
  expect(set(FILE, "logging.level", "debug")).toBe(FILE.replace("info", "debug"));
  expect(set(FILE, "logging.style", "system")).toBe(FILE.replace("why\n", 'why\nstyle = "system"\n'));
  expect(set(FILE, "autoscale.size.max", 3)).toBe(`${FILE}\n[autoscale.size]\nmax = 3\n`);
});

test.each([
  ["server.port = 1", "server.bind", { server: { port: 1, bind: "x" } }],
  ["server = { port = 1 }", "server.bind", { server: { port: 1, bind: "x" } }],
  ["[server]\nauth = 'old'", "server.auth_eval", { server: { auth_eval: "x" } }],
  ["[export]\nFOO = 'old'", "export.foo", { export: { foo: "x" } }],
  ["[logging]\nfile = 'a'", "logging.file.level", { logging: { file: { path: "a", level: "x" } } }],
  ["[logging.file]\nkeep = 1", "logging.file", { logging: { file: { keep: 1, path: "x" } } }],
  ['[task]\nprolog = """\n[ -d a ]\n"""', "task.cwd", { task: { prolog: "[ -d a ]\n", cwd: "x" } }],
])("%j with %s", (text, name, expected) => {
  expect(parseDocument(set(text, name, "x"), "")).toEqual(expected);
});

test("a list of hosts is not lost to a named group, nor the reverse", () => {
  expect(() => set("ssh.nodelist = ['a']", "ssh.nodelist.lab", "b")).toThrow("hs config edit");
  expect(() => set("ssh.nodelist.lab = ['a']", "ssh.nodelist", "b")).toThrow("hs config edit");
});

test("any text is read back as it was set", () => {
  const text = fc.oneof(fc.string({ unit: "binary-ascii" }), fc.string({ unit: "binary" }));
  const readsBack = (value, leaf) => {
    const edited = set(FILE, `logging.${leaf}`, value);
    expect(parseDocument(edited, "").logging[leaf]).toBe(value);
    expect(edited).toContain("# why");
  };
  fc.assert(fc.property(text, fc.constantFrom("level", "datefmt"), readsBack), seeded(300));
});
