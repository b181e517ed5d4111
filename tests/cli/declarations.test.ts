import { expect, test } from "bun:test";
import { hs } from "../../hs.ts";
import { isGroup } from "../../lib/cli/framework/command.ts";
import { spellings, withHelpFlag } from "../../lib/cli/framework/flags.ts";
import { renderHelp } from "../../lib/cli/framework/help.ts";
import { outline } from "../../lib/cli/framework/outline.ts";
import { parseArguments } from "../../lib/cli/framework/parse-arguments.ts";

async function walk(node, path) {
  const children = Object.entries(isGroup(node) ? node.commands : {});
  const below = await Promise.all(children.map(async ([name, load]) => walk(await load(), [...path, name])));
  return [[["hs", ...path].join(" "), node, path], ...below.flat()];
}
const nodes = await walk(hs, []);

/** The arguments of each `hs` in a line of shell, after the words that name the command. */
function invocations(line) {
  const words = line.match(/(?:'[^']*'|"[^"]*"|\\.|[^\s'"])+/g);
  return words.flatMap((word, start) => {
    if (!/^hsx?$/.test(word) || words[start - 1] === "__complete") return [];
    const end = words.findIndex((later, i) => i > start && /^(?:\d?[<>]|[|&;#])/.test(later));
    const own = words.slice(start + 1, end < 0 ? undefined : end);
    const argv = [
      ...(word === "hsx" ? ["cluster"] : []),
      ...own.map((text) => text.replace(/'([^']*)'|"([^"]*)"/g, "$1$2")),
    ];
    const [, command, path] = nodes.findLast(([, , path]) => path.every((name, i) => argv[i] === name));
    return [{ command, argv: argv.slice(path.length) }];
  });
}

test.each(nodes)("the help of %s has examples that parse", async (_, node, path) => {
  expect(renderHelp(await outline(node, path))).toMatch(/\nExamples:\n {2}# .+\n.*\bhsx?\b/);
  for (const { command, argv } of node.examples.flatMap(([line]) => invocations(line))) {
    if (isGroup(command)) expect(argv).toEqual([]);
    else if (!command.raw) expect(() => parseArguments(command, argv)).not.toThrow();
  }
});

test.each(nodes)("no two flags of %s share a name", (_, node) => {
  const names = Object.entries(withHelpFlag(node.flags)).flatMap(([key, flag]) => spellings(key, flag));
  expect(names.filter((name, i) => names.indexOf(name) !== i)).toEqual([]);
});
