import { expect, test } from "bun:test";
import { Sandbox } from "../support/sandbox.ts";

test("launched clients get the flags that were chosen, and no others", async () => {
  await using box = new Sandbox();
  box.write("launcher", '#!/bin/sh\nprintf "%s\\n" "$@" >arguments\nexec "$@"\n', 0o755);
  const flags = ["--launcher", "./launcher", "-t", "echo {}", "-d", "-0.01", "-M", "1G", "-R", "50", "--no-confirm"];
  const { stdout } = await box.run(["cluster", ...flags], { stdin: "a\n", env: { HYPERSHELL_TASK_TIMEOUT: "90" } });
  expect(stdout).toBe("a\n");
  const passed = box.lines("arguments");
  expect(passed.slice(passed.indexOf("client")).filter((word) => /^--(?!ticket)/.test(word))).toEqual([
    "--delay-start=-10ms",
    "--task-timeout=90000ms",
    "--no-confirm",
    `--client-memory=${2 ** 30}`,
    "--ratelimit=50",
  ]);
});
