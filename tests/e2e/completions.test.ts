import { afterAll, beforeAll, describe, expect, test } from "bun:test";
import { describeWith } from "../support/requires.ts";
import { Sandbox, sandbox } from "../support/sandbox.ts";
import { Terminal } from "../support/terminal.ts";

async function furnish(box) {
  box.write(
    "../home/.ssh/known_hosts",
    "login-7.test,10.9.8.7 k k\n[gate.test]:22 k k\n|1|hashed k k\n@revoked *.x k k\n",
  );
  box.write("my tasks.txt", "");
  await box.sh("hs submit --tag site:north 'label:a $(b)' -- true && hs submit --tag site:south -- true");
}

describe("the answers", () => {
  let box: Sandbox;
  beforeAll(async () => {
    box = new Sandbox();
    await furnish(box);
  });
  afterAll(() => box.remove());
  const ask = async (line, env) =>
    (await box.run(["__complete", ...line.split(" ")], { env })).lines.map((row) => row.split("\t")[0]);

  test.each([
    ["hs task s", ["word", "search", "submit"]],
    ["hs __", ["word"]],
    ["hsx --num-t", ["word", "--num-tasks", "--num-threads"]],
    ["hs cluster -N4 ", ["file"]],
    ["hs cluster -N ", ["word"]],
    ["hs map ", ["command"]],
    ["hs map gzip -", ["file"]],
    ["hs list --format=j", ["word", "--format=json"]],
    ["hs list id exit_", ["word", "exit_status"]],
    ["hs list -t a ", ["stem", "label", "site"]],
    ["hs list -t site:", ["word", "site:north", "site:south"]],
    ["hs list --nonsense ", ["word"]],
    ["hs config get autoscale.size.m", ["word", "autoscale.size.min", "autoscale.size.max"]],
    ["hs config set logging.level de", ["word", "devel", "debug"]],
    ["hs config set console.theme mono", ["word", "monokai"]],
    ["hs config set server.port ", ["word", "50001"]],
    ["hs client --host gate", ["word", "gate.test"]],
  ])("%j", async (line, expected) => {
    const [kind, ...words] = await ask(line);
    expect([kind, ...words.sort()]).toEqual([expected[0], ...expected.slice(1).sort()]);
  });

  test("each key is fresh", async () => {
    const [[, first], [, second]] = await Promise.all([ask("hs server -k "), ask("hs server -k ")]);
    expect(first).toMatch(/^[\da-f]{16,}$/);
    expect(first).not.toBe(second);
  });

  test("asking for tags creates no site", async () => {
    expect(await ask("hs list -t ", { HYPERSHELL_SITE: box.path("none") })).toEqual(["stem"]);
    expect(box.exists("none")).toBe(false);
  });
});

const SHELLS = [
  ["bash", "bash --norc -i", 'eval "$(hs completions bash)"'],
  ["zsh", "zsh -f -i", 'autoload compinit; compinit -u -D; eval "$(hs completions zsh)"'],
  ["fish", "fish --no-config -i", "set fish_autosuggestion_enabled 0; hs completions fish | source"],
];

for (const [shell, start, install] of SHELLS) {
  describeWith(["tmux", shell], `in ${shell}`, () => {
    test("Tab finishes commands, flags, files and live values", async () => {
      const box = sandbox();
      await furnish(box);
      box.write("install", `${install}\necho installed\n`);
      const terminal = await Terminal.open(box);
      await terminal.type(`${start}`);
      await terminal.type("source ./install");
      await terminal.shows("installed");
      for (const [typed, finished] of [
        ["hs compl", "hs completions"],
        ["hsx --max-ret", "hsx --max-retries"],
        ["hs cluster my", "hs cluster my\\ tasks.txt"],
        ["hs list --format=js", "hs list --format=json"],
        ["hs list -t si", "hs list -t site"],
        ["hs list -t site:n", "hs list -t site:north"],
        ["hs list -t label:", /hs list -t label:a\\ \\\$\\\(b\\\)/],
        ["hs client -H login-", "hs client -H login-7.test"],
      ]) {
        await terminal.press("C-u", typed, "Tab");
        expect(await terminal.shows(finished)).not.toMatch(/error|not found/i);
      }
    });
  });
}
