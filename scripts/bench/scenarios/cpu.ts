import { join } from "node:path";
import { formatCount } from "../../../lib/units/count.ts";
import type { Contestant, Scenario } from "../harness/bench.ts";
import { expectEachOnce, readLines } from "../harness/exactly-once.ts";
import { SLOTS } from "../harness/peers.ts";
import { measureOwnCpu } from "../harness/usage.ts";
import { compare, figure, type Row } from "../report/results.ts";

const ECHO = "/bin/echo";

export const cpu: Scenario = {
  summary: "The user CPU time that hs itself spends on a task, beside a bare Bun.spawn loop's",
  async run(bench) {
    const { workspace, options } = bench;
    const tasks = bench.size("tasks", 5000);
    const setup = `${formatCount(tasks)} × ${ECHO}, ${SLOTS} at a time, SQLite on`;
    if (!bench.has("Linux", process.platform === "linux")) return { setup, rows: [] };
    const input = workspace.writeLines(tasks);
    const build = async (flag: string, name: string): Promise<string> => {
      const outfile = join(workspace.path("build"), name);
      await workspace.time([process.execPath, join(import.meta.dir, "../../build.ts"), flag, "--outfile", outfile]);
      return outfile;
    };
    const bytecode = await build("--no-aot", "hs");
    const packed = await build("--npm", "hs.js");

    const measure = (command: string[], to: "null" | "file" | "pipe"): Contestant => {
      return async () => {
        using site = bench.site();
        const output = to === "null" ? undefined : workspace.path("output");
        const { userUs } = await measureOwnCpu(workspace, command, {
          input,
          output,
          piped: to === "pipe",
          env: site.env,
        });
        if (output) expectEachOnce(readLines(output), tasks);
        else await site.expectRanOnce(tasks);
        // The clock ticks every 10 ms, which a tiny run may not reach.
        return Math.max(userUs, 1) / tasks;
      };
    };
    const hs = (...program: string[]): string[] => [...program, "cluster", input, `-N${SLOTS}`, "-t", `${ECHO} {}`];
    const times = await bench.interleave({
      toNull: measure(hs(options.binary), "null"),
      toFile: measure(hs(options.binary), "file"),
      toPipe: measure(hs(options.binary), "pipe"),
      bytecode: measure(hs(bytecode), "file"),
      packed: measure(hs(process.execPath, "--no-env-file", packed), "file"),
      loop: measure(bench.program("spawn-loop", SLOTS, ECHO), "file"),
    });
    const row = (name: string, samples: number[], atMost: number): Row[] =>
      compare(figure(name, samples, "µs"), figure("Bun.spawn loop", times.loop, "µs"), { atMost });
    const rows = [
      ...row("to /dev/null", times.toNull, 2),
      ...row("to a file", times.toFile, 2),
      ...row("to a pipe", times.toPipe, 2),
      ...row("bytecode build", times.bytecode, 3),
      ...row("npm package", times.packed, 3),
    ];
    return { setup, rows };
  },
};
