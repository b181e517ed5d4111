import { expect, test } from "bun:test";
import { statSync } from "node:fs";
import { PROJECT_ROOT, sandbox } from "../../support/sandbox.ts";

/** Runs a program whose one command is `body`. */
function runCommand(box, body, shellSuffix = "") {
  box.write(
    "program.ts",
    `import { main } from "${PROJECT_ROOT}/lib/cli/framework/main.ts";
     import { print } from "${PROJECT_ROOT}/lib/cli/framework/print.ts";
     await main({ commands: { go: () => ({ async run() { ${body} } }) } }, ["go"]);`,
  );
  return box.sh(`{ ${process.execPath} program.ts; echo $? > status; } ${shellSuffix}`);
}

test.each([
  ["thrown", "null.length;"],
  ["thrown in a timer", "setTimeout(() => null.length); await Bun.sleep(1e5);"],
  ["rejected unheard", "Promise.reject(new TypeError('null')); await Bun.sleep(1e5);"],
  ["that would hang", "await new Promise(() => {});"],
])("a fault %s exits 6 with its trace in a private file", async (_, body) => {
  const box = sandbox();
  const { stderr } = await runCommand(box, body);
  const [, file] = /The trace is in (.*)/.exec(stderr);
  expect(box.lines("status")).toEqual(["6"]);
  expect(stderr).not.toContain("    at ");
  expect(file).toStartWith(box.site);
  expect(box.read(file)).toContain("    at ");
  expect(statSync(file).mode & 0o777).toBe(0o600);
});

test("a reader that leaves ends the command quietly", async () => {
  const box = sandbox();
  const { stdout, stderr } = await runCommand(box, "for (;;) print('y\\n');", "| head -n1");
  expect([stdout, stderr, box.lines("status")]).toEqual(["y\n", "", ["0"]]);
});

test("a slow reader gets everything", async () => {
  const body = "process.stdout.write(''); print('x'.repeat(3e6)); return 0;";
  const { stdout } = await runCommand(sandbox(), body, "| { sleep 0.3; wc -c; }");
  expect(Number(stdout)).toBe(3e6);
});
