import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { compileTemplate } from "../../lib/template/template.ts";
import { isAlive } from "../support/processes.ts";
import { sandbox } from "../support/sandbox.ts";
import { until } from "../support/until.ts";

const expand = (text, args = "", context = {}, options = {}) =>
  compileTemplate(text, options).expand({ args, slot: 0, slotCount: 1, ...context });

test("inserts what the command prints, trimmed, with @ for the arguments", async () => {
  expect(await expand("<{% echo ' ' @ @; echo %}> {}", "a  {}")).toBe("<a {} a {}> a  {}");
});

test("runs in the task's folder and environment, with no input", async () => {
  const { root } = sandbox();
  const context = { cwd: root, env: () => ({ PATH: process.env.PATH, WHO: "ada" }) };
  expect(await expand("{% cat; echo $WHO $(pwd -P) %}", "", context)).toBe(`ada ${root}`);
});

test("@ is literal when the result is", async () => {
  const name = "dir/it's $(a)  & b";
  const quoted = String.raw`'it'\''s $(a)  & b'`;
  expect(await expand("{q:% basename @ %}", name)).toBe(quoted);
  expect(await expand('{% basename "@" %}', name, {}, { literal: true })).toBe(quoted);
});

test.each([
  ["echo first >&2; echo why >&2; exit 4", "exited with status 4: 'why'"],
  ["kill -TERM $$", "was killed by SIGTERM"],
  ["yes", "more than 1 MiB"],
  [String.raw`printf '\377'`, "not UTF-8"],
  [String.raw`printf 'a\0b'`, "NUL"],
])("%s fails the task", async (command, reason) => {
  await expect(expand(`{% ${command} %}`)).rejects.toThrow(reason);
});

test("a missing folder fails the task", async () => {
  await expect(expand("{% true %}", "", { cwd: `${sandbox().root}/gone` })).rejects.toThrow("cannot start the command");
});

test("an abort ends the command and its children", async () => {
  const { root } = sandbox();
  const controller = new AbortController();
  const expansion = expand("{% sleep 60 & echo $! > pid; wait %}", "", { cwd: root, signal: controller.signal });
  const pid = await until(() => Number(readFileSync(`${root}/pid`, "utf8")));
  controller.abort();
  await expect(expansion).rejects.toThrow("stopped");
  await until(() => !isAlive(pid));
});
