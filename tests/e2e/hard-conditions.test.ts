import { describe, expect, test } from "bun:test";
import { copyFileSync, realpathSync, rmSync } from "node:fs";
import { freePort } from "../support/free-port.ts";
import { GATED, numbers, openGate, sortedNumbers, untilStarted } from "../support/gate.ts";
import { namespaceRequirements } from "../support/namespace.ts";
import { describeWithPostgres } from "../support/postgres.ts";
import { describeWith } from "../support/requires.ts";
import { sandbox } from "../support/sandbox.ts";

const NOTE = "echo {} >> ran";
const ROOT = { name: "root", met: process.getuid?.() === 0 };
const distinct = (lines) => sortedNumbers([...new Set(lines)]);
const statuses = (box) => box.query("SELECT exit_status AS status, count(*) AS n FROM task GROUP BY 1");

/** A message for the user, with no stack trace. */
function expectError({ code, stderr }, pattern) {
  expect(stderr).toMatch(pattern);
  expect(stderr).not.toMatch(/\n\s+at |internal error/i);
  expect(code).toBe(5);
}

/** Mounts a tmpfs at `folder` in a namespace of its own. Returns what runs shell text there. */
async function mounted(box, folder, options) {
  const script = `mkdir -p ${folder} && mount -t tmpfs -o ${options} none ${folder} && echo ready && sleep 600`;
  const holder = box.spawn(["unshare", "--mount", "sh", "-c", script]);
  await holder.printed("ready");
  return (text) => box.spawn(["nsenter", `--target=${holder.pid}`, "--mount", "--wd", "sh", "-c", text]).exited;
}

/** Hands the sandbox to a user that has no name and no other process. Returns what runs shell text as that user. */
async function ordinaryUser(box) {
  const uid = 100_000 + process.pid;
  // The build may lie where only root can read it.
  if (process.env.HS_BINARY) {
    const program = realpathSync(box.hs);
    rmSync(box.hs);
    copyFileSync(program, box.hs);
  }
  await box.sh(`chown -hR ${uid}:${uid} ${box.root}`);
  const become = ["setpriv", `--reuid=${uid}`, `--regid=${uid}`, "--clear-groups"];
  return (text, env = {}) => box.spawn([...become, "bash", "-c", text], { env: { USER: undefined, ...env } }).exited;
}

describeWith(namespaceRequirements(), "a full disk", () => {
  const grow = (folder) => `mount -o remount,size=64m ${folder}`;

  test("under the database stops the run, and a restart with room finishes it", async () => {
    const box = sandbox();
    const sh = await mounted(box, box.site, "size=8m");
    box.write("tasks", numbers(60).join("\n"));
    const fill = `[ {} != 10 ] || [ -e filled ] || { touch filled; cat /dev/zero > ${box.site}/filler; }; ${NOTE}`;
    expectError(await sh(`hs cluster tasks -N2 -t '${fill}'`), /main\.db.*full/);
    expect(box.processes()).toHaveLength(2);

    const { code, stdout } = await sh(`${grow(box.site)}; hs cluster tasks --restart -N2 && hs list --succeeded -c`);
    expect([code, stdout]).toEqual([0, "60\n"]);
    expect(distinct(box.lines("ran"))).toEqual(numbers(60));
  });

  test("under the database refuses a submission whole, and keeps the earlier ones", async () => {
    const box = sandbox();
    const sh = await mounted(box, box.site, "size=1m");
    box.write("many", numbers(20_000).join("\n"));
    expectError(await sh("hs submit true && hs submit many"), /full.*nothing was submitted/);
    expect((await sh("hs list -c")).stdout).toBe("1\n");
  });

  test.each([
    ["-o", "-o disk/out", "cat disk/out"],
    ["-o in groups", "-o disk/out --output-mode group", "cat disk/out"],
    ["-o in order", "-o disk/out --keep-order", "cat disk/out"],
    ["captured output", "--capture", "cat disk/*.out"],
  ])("under %s calls no task finished whose output is not whole", async (_, flags, read) => {
    const box = sandbox();
    const folder = flags === "--capture" ? `${box.site}/lib/task` : box.path("out");
    const sh = await mounted(box, folder, "size=64k");
    await box.sh(`ln -s ${folder} disk`);
    box.write("tasks", numbers(12).join("\n"));
    // As many programs do, the task overlooks that its writes fail. Its mark is one write, which no other can split.
    const run = `hs cluster tasks --restart -N2 ${flags} -t 'seq 4000; printf "\\nend {}\\n"; true'`;
    expectError(await sh(run), /no space left on device/i);

    expect((await sh(`${grow(folder)}; ${run}`)).code).toBe(0);
    expect(statuses(box)).toEqual([{ status: 0, n: 12 }]);
    expect(distinct((await sh(`${read} | sed -n 's/^end //p'`)).lines.filter(Number))).toEqual(numbers(12));
  });

  test("under the temporary folder stops no task", async () => {
    const box = sandbox();
    const sh = await mounted(box, box.env.TMPDIR, "size=4k");
    const { code, lines } = await sh("cat /dev/zero > $TMPDIR/filler; seq 500 | hs cluster --keep-order -t 'echo {}'");
    expect([code, lines]).toEqual([0, numbers(500)]);
  });
});

describeWith([ROOT, "setpriv"], "an ordinary user with no name", () => {
  test("submits, serves, runs and lists", async () => {
    const box = sandbox();
    const sh = await ordinaryUser(box);
    const port = freePort();
    const { stdout, stderr } = await sh(
      `seq 6 | hs submit -t '${NOTE}'; hs server --restart -p ${port} & hs client -p ${port} -N2 -c --monitor; wait
       hs list --succeeded -c`,
    );
    expect([stdout, stderr]).toEqual(["6\n", expect.stringMatching(/^.*: 0 done, 6 waiting\n$/)]);
    expect(sortedNumbers(box.lines("ran"))).toEqual(numbers(6));
  });

  test.each([
    ["-u", 60],
    ["-n", 48],
  ])("gets every task of -N100 done under ulimit %s %d", async (flag, limit) => {
    const box = sandbox();
    const sh = await ordinaryUser(box);
    box.write("tasks", numbers(100).join("\n"));
    const { code, stderr } = await sh(`ulimit ${flag} ${limit}; exec hs cluster tasks -N100 -t 'true | cat; ${NOTE}'`);
    expect(stderr).toContain(`ulimit ${flag}`);
    expect([code, statuses(box)]).toEqual([0, [{ status: 0, n: 100 }]]);
    expect(sortedNumbers(box.lines("ran"))).toEqual(numbers(100));
  });

  test.each([
    ["read-only", (box) => box.home],
    ["missing", () => "/nonexistent/home"],
  ])("whose home is %s is told what to do, and that works", async (_, home) => {
    const box = sandbox();
    const sh = await ordinaryUser(box);
    await sh("chmod 500 $HOME");
    const env = { HOME: home(box), HYPERSHELL_SITE: undefined };
    const refused = await sh(`echo 1 | hs cluster -t '${NOTE}'`, env);
    expect(refused.stderr).toMatch(/^[^\n]*HYPERSHELL_SITE[^\n]*\n$/);
    expect(refused.code).not.toBe(0);

    expect((await sh(`echo 2 | hs cluster --no-db -t '${NOTE}'`, env)).code).toBe(0);
    expect((await sh(`echo 3 | HYPERSHELL_SITE=site hs cluster -t '${NOTE}'`, env)).code).toBe(0);
    expect(box.lines("ran")).toEqual(["2", "3"]);
  });
});

describe("a deleted working folder", () => {
  test("ends the run with its tasks waiting, for a restart elsewhere", async () => {
    const box = sandbox();
    const note = `echo {} >> ${box.path("ran")}`;
    box.write("tasks", numbers(5).join("\n"));
    const script = `mkdir gone; cd gone; hs cluster ../tasks -t '[ {} != 2 ] || rmdir ../gone; ${note}'`;
    expectError(await box.sh(script), /gone/);
    expect((await box.run(["cluster", "--restart"])).code).toBe(0);
    expect([box.lines("ran"), statuses(box)]).toEqual([numbers(5), [{ status: 0, n: 5 }]]);
  });

  test("is refused at the start, before a task is taken", async () => {
    const box = sandbox();
    const { code, stderr } = await box.sh("mkdir gone; cd gone; rmdir ../gone; echo true | hs cluster");
    expect(stderr).toMatch(/working (directory|folder)/);
    expect([code === 0, box.exists(box.database)]).toEqual([false, false]);
  });
});

describeWith(["faketime"], "clocks that differ", () => {
  // As on another host: only the time of day differs, and the file server's stays as it is.
  const shifted = (offset) => ["env", "DONT_FAKE_MONOTONIC=1", "NO_FAKE_STAT=1", "faketime", "-f", offset, "hs"];

  test.each(["+400d", "-400d"])("by %s at a client upset no handshake, time limit or duration", async (offset) => {
    const box = sandbox();
    const port = String(freePort());
    const server = box.start(["server", "-p", port, "-W", "1h", "-t", "sleep 0.1; date +%s"], { stdin: "1\n2\n" });
    const { lines } = await box.spawn([...shifted(offset), "client", "-p", port, "--lifetime", "2h"]).exited;
    expect(Math.round((lines[0] - Date.now() / 1000) / 86_400)).toBe(Number.parseInt(offset, 10));
    expect(await server.exited).toMatchObject({ code: 0, stderr: "" });
    const sane = "exit_status = 0 AND waited >= 0 AND duration BETWEEN 0.1 AND 20";
    expect(box.query(`SELECT count(*) AS n FROM task WHERE ${sane}`)).toEqual([{ n: 2 }]);
    expect((await box.run(["status"])).stdout).not.toMatch(/NaN|Infinity|\s-\d/);
  });

  const leavesLiveRunAlone = async (env) => {
    const box = sandbox();
    Object.assign(box.env, env);
    box.write("tasks", numbers(2).join("\n"));
    const behind = box.spawn([...shifted("-2h"), "cluster", "tasks", "--initdb", "-N2", "-t", GATED]);
    await untilStarted(box, 2);
    const ahead = await box.spawn([...shifted("+2h"), "cluster", "--restart", "-W", "1"]).exited;
    openGate(box);
    expect([ahead.code, (await behind.exited).code]).toEqual([0, 0]);
    expect(sortedNumbers(box.lines("started"))).toEqual(numbers(2));
  };

  test("do not make a live run look dead on SQLite", () => leavesLiveRunAlone({}));

  describeWithPostgres("on Postgres", (postgres) => {
    test("do not make a live run look dead", async () => {
      await leavesLiveRunAlone({ HYPERSHELL_DATABASE_URL: (await postgres.createDatabase()).url });
    });
  });
});

test("times of months are not cut short by a timer that overflows", async () => {
  const box = sandbox();
  const port = String(freePort());
  const months = String(200 * 86_400);
  for (const name of ["SERVER_EVICT", "SERVER_WAIT", "CLIENT_HEARTRATE", "CLIENT_RECONNECT", "TASK_SIGNALWAIT"]) {
    box.env[`HYPERSHELL_${name}`] = months;
  }
  const server = box.start(["server", "-p", port, "-W", months, "-w", months, "-t", "sleep 0.3"], { stdin: "1\n2\n" });
  const client = await box.run(["client", "-p", port, "-W", months, "-T", months, "-w", months, "--lifetime", "999d"]);
  expect([client, await server.exited]).toMatchObject([
    { code: 0, stderr: "" },
    { code: 0, stderr: "" },
  ]);
  expect(statuses(box)).toEqual([{ status: 0, n: 2 }]);
});

test.each([[""], ["--output-mode group"], ["--capture"]])(
  "a background child that holds a task's output holds up nothing and is ended, with '%s'",
  async (flags) => {
    const box = sandbox();
    const { code } = await box.sh(`seq 3 | hs cluster ${flags} -t 'sleep 600 & echo {}' | cat`);
    expect([code, statuses(box)]).toEqual([0, [{ status: 0, n: 3 }]]);
    expect(box.processes()).toEqual([]);
  },
);

test("twenty submissions at once to a new database all arrive, and two restarts at once run each task once", async () => {
  const box = sandbox();
  const submitted = await Promise.all(numbers(20).map((n) => box.run(["submit", GATED.replaceAll("{}", n)])));
  expect(submitted.map(({ code, stderr }) => [code, stderr])).toEqual(Array(20).fill([0, ""]));

  const restarts = [1, 2].map(() => box.start(["cluster", "--restart", "-N2"]));
  await untilStarted(box, 4);
  openGate(box);
  expect(await Promise.all(restarts.map(async (run) => (await run.exited).code))).toEqual([0, 0]);
  expect(sortedNumbers(box.lines("started"))).toEqual(numbers(20));
  expect(statuses(box)).toEqual([{ status: 0, n: 20 }]);
});
