import { describe, expect, test } from "bun:test";
import { existsSync, readFileSync } from "node:fs";
import { isAlive } from "../support/processes.ts";
import { describeWith } from "../support/requires.ts";
import { sandbox } from "../support/sandbox.ts";
import { until } from "../support/until.ts";

const bash = (box, script, options?) => box.spawn(["bash", "-c", script], options).exited;
const stateOf = (pid) => /\) (\S)/.exec(readFileSync(`/proc/${pid}/stat`, "latin1"))[1];
const pidIn = async (box, name) => {
  await until(() => box.lines(name).length > 0);
  return Number(box.lines(name)[0]);
};
const LAUNCHED = "--launcher=env -H 127.0.0.1";

describeWith(["bash", "od"], "a task inherits", () => {
  describe.each(["auto", "bun"])("with client.starter %s", (starter) => {
    const env = { HYPERSHELL_CLIENT_STARTER: starter };

    test("open descriptors, and none of those that hs opens", async () => {
      const box = sandbox();
      const script =
        "hs map --db 'cat {} >&7; ls /proc/$$/fd' ::: <(echo hello) 7>seven; sh -c 'ls /proc/$$/fd; :' >own";
      const { lines } = await bash(box, script, { env });
      expect(box.read("seven")).toBe("hello\n");
      expect(lines.filter((fd) => !box.lines("own").includes(fd))).toEqual(["63", "7"]);
    });

    test.each(["", LAUNCHED, "--client-setup true"])("bytes and functions with %j", async (flags) => {
      const task = `printf %s "$X" | od -An -tx1; bash -c greet`;
      const script = `greet() { echo hello; }; export -f greet; X=$'a\\351\\n' hs cluster ${flags}`;
      expect((await bash(sandbox(), script, { env, stdin: `${task}\n` })).stdout).toBe(" 61 e9 0a\nhello\n");
    });
  });

  test.if(existsSync("/proc/self/autogroup"))("the nice value, in a session of its own too", async () => {
    const task = "until grep -q 'nice 7$' /proc/self/autogroup; do sleep 0.05; done; echo niced";
    const script = "nice -n $((7 - $(nice))) hs cluster -W 20";
    const isOn = readFileSync("/proc/sys/kernel/sched_autogroup_enabled", "utf8") === "1\n";
    expect((await bash(sandbox(), script, { stdin: `${isOn ? task : "echo niced"}\n` })).stdout).toBe("niced\n");
  });
});

describeWith(["bash"], "the shell", () => {
  test("is bash for a line that a wrapper runs", async () => {
    const box = sandbox();
    await box.run(["cluster", "-t", "nice {}"], { stdin: "sh -c 'echo said; exit 3' &> log\n" });
    expect([box.read("log"), box.query("SELECT exit_status FROM task")]).toEqual(["said\n", [{ exit_status: 3 }]]);
  });

  test("sets the variables of bash, and changes nothing else for them", async () => {
    const { stdout } = await sandbox().run(["cluster"], { stdin: "echo $EUID {a,'b'}\nEUID=x; echo $EUID\n" });
    expect(stdout).toBe(`${process.geteuid()} {a,b}\nx\n`);
  });

  test("gives its status for a signal to a redirected command, though it is left out", async () => {
    const box = sandbox();
    box.write("die", "#!/bin/sh\nkill -ALRM $$\n", 0o755);
    await box.run(["cluster"], { stdin: "./die\n./die > out\n./die 2>&1\n" });
    const statuses = box.query("SELECT exit_status FROM task ORDER BY id").map((row) => row.exit_status);
    expect(statuses).toEqual([-14, 142, 142]);
  });
});

test("a job remembers the file that `..` after a link leads to", async () => {
  const box = sandbox();
  box.write("real/tasks", "echo right\n");
  box.write("tasks", "echo wrong\n");
  const { stdout } = await box.sh("mkdir real/run; ln -s real/run link; hs cluster link/../tasks; hs resume");
  expect(stdout).toBe("right\n");
});

describeWith(["bash"], "--client-setup", () => {
  test.each(["", LAUNCHED])("runs once and leaves the tasks' environment, with %j", async (flags) => {
    const box = sandbox();
    box.write(
      "setup",
      "echo once >> count; false; export TOOL=loaded; unset GONE; tool() { echo $TOOL; }; export -f tool",
    );
    const script = `seq 3 | GONE=here hs cluster -N2 ${flags} --client-setup 'load; cd /' -t 'tool; printf %s "$GONE"'`;
    const { stdout } = await bash(box, `load() { source ./setup; }; export -f load; ${script}`);
    expect([stdout, box.read("count")]).toEqual(["loaded\n".repeat(3), "once\n"]);
  });

  test("that fails leaves the tasks waiting, and is remembered by the job", async () => {
    const box = sandbox();
    box.write("tasks", "echo $TOOL\n");
    const { code, stderr } = await box.run(["cluster", "tasks", "--client-setup", ". ./setup; export OTHER=1"]);
    expect([code, box.query("SELECT exit_status FROM task")]).toEqual([5, [{ exit_status: null }]]);
    expect(stderr).toMatch(/takes no task.*status 1.*setup: No such file/s);
    box.write("setup", "export TOOL=loaded");
    expect((await box.run(["resume", "1"], { cwd: box.home })).stdout).toBe("loaded\n");
  });

  test("and the hooks and the shell are taken from a job by empty flags", async () => {
    const box = sandbox();
    box.write("tasks", "echo $0\n");
    const flags = ["--client-setup", "--shell", "--task-prolog", "--task-epilog"];
    expect((await box.run(["cluster", "tasks", ...flags.flatMap((flag) => [flag, "false"])])).code).toBe(5);
    const run = await box.run(["resume", ...flags.flatMap((flag) => [flag, ""])]);
    expect(run).toMatchObject({ code: 0, stdout: "/bin/sh\n" });
    expect(run.stderr).not.toContain("epilog");
  });

  test("is each job's own in a run that takes several", async () => {
    const box = sandbox();
    for (const name of ["a", "b"]) await box.run(["submit", "--client-setup", `export TOOL=${name}`, "echo x$TOOL"]);
    await box.run(["submit", "echo x$TOOL"]);
    expect((await box.run(["cluster", "--restart"])).lines).toEqual(["xa", "xb", "x"]);
  });

  test("can activate an environment of a conda that no startup file has prepared", async () => {
    const box = sandbox();
    box.write(`${box.bin}/conda`, `#!/bin/sh\n[ $1 = shell.bash ] && echo 'conda() { export ACTIVE=$2; }'\n`, 0o755);
    const args = ["cluster", "--client-setup", "conda activate x"];
    expect((await box.run(args, { stdin: "echo $ACTIVE\n" })).stdout).toBe("x\n");
  });

  test("that hangs ends with an interruption", async () => {
    const box = sandbox();
    const run = box.start(["cluster", "--client-setup", "echo $$ >pid; sleep 100"], { stdin: "true\n" });
    const pid = await pidIn(box, "pid");
    process.kill(run.pid, "SIGTERM");
    expect([(await run.exited).code, isAlive(pid)]).toEqual([4, false]);
  });
});

describeWith(["bash", "setsid", "timeout"], "stopping", () => {
  const ESCAPED = `env -i setsid -w sh -c 'echo $$ >pid; exec sleep 100'; :\n`;

  test("Ctrl-Z suspends tasks, and that time is not theirs", async () => {
    const box = sandbox();
    box.write("tasks", "echo $$ >task; while [ ! -e go ]; do :; done\n");
    void bash(box, "set -m; hs cluster tasks -W 2 & echo $! >hs; exec sleep 100");
    const [hs, task] = [await pidIn(box, "hs"), await pidIn(box, "task")];
    process.kill(-hs, "SIGTSTP");
    await until(() => stateOf(hs) === "T" && stateOf(task) === "T");
    await Bun.sleep(2200);
    process.kill(-hs, "SIGCONT");
    await until(() => stateOf(task) !== "T");
    box.write("go", "");
    await until(() => !isAlive(hs));
    expect(box.query("SELECT exit_status FROM task")).toEqual([{ exit_status: 0 }]);
  });

  test("Ctrl-Z suspends the command of a {% %}", async () => {
    const box = sandbox();
    void bash(box, "set -m; hs map 'echo {% echo $$ >task; exec sleep 100 %}' ::: 1 & echo $! >hs; exec sleep 100");
    const [hs, task] = [await pidIn(box, "hs"), await pidIn(box, "task")];
    process.kill(-hs, "SIGTSTP");
    await until(() => stateOf(task) === "T");
    process.kill(hs, "SIGKILL");
    await until(() => !isAlive(task));
  });

  test("a wait for a pager is no timeout, and a log that nobody reads holds up no task", async () => {
    const box = sandbox();
    box.write("tasks", "head -c 3000000 /dev/zero\nsleep 0.2; false\ntrue\nsleep 100\n");
    const pager = "until [ $(hs list --failed -c) = 2 ]; do sleep 0.2; done; cat >/dev/null";
    await bash(box, `hs initdb -y; hs cluster tasks -N2 -W 1 2>&1 | { ${pager}; }`);
    expect(box.query("SELECT exit_status FROM task ORDER BY seq").map((row) => row.exit_status)).toEqual([0, 1, 0, -2]);
  });

  test.each(["timeout", "cancel", "SIGKILL"])(
    "a %s ends a descendant with a new session and environment",
    async (how) => {
      const box = sandbox();
      const run = box.start(["cluster", "-S", "1", "-W", how === "timeout" ? "1" : "100"], { stdin: ESCAPED });
      const pid = await pidIn(box, "pid");
      if (how === "cancel") await box.run(["update", "--cancel", "-w", "attempt == 1", "-f"]);
      if (how === "SIGKILL") process.kill(run.pid, how);
      await until(() => !isAlive(pid));
      expect(isAlive(pid)).toBe(false);
    },
  );

  test.each(["cancel", "SIGINT", "SIGKILL"])("a %s ends a group in a pipeline that has no session", async (how) => {
    const box = sandbox();
    const stdin = "env -i timeout 100 sh -c 'cat /proc/$$/stat >stat; echo $$ >pid; exec sleep 100' | cat\n";
    const run = box.start(["cluster", "-S", "1"], { stdin });
    const pid = await pidIn(box, "pid");
    const sessionIn = (stat) => stat.split(" ")[5];
    expect(sessionIn(box.read("stat"))).toBe(sessionIn(readFileSync(`/proc/${run.pid}/stat`, "latin1")));
    if (how === "cancel") await box.run(["update", "--cancel", "-w", "attempt == 1", "-f"]);
    else process.kill(run.pid, how);
    await until(() => !isAlive(pid));
  });

  test.each(["wait", "sleep 100", "true"])("a background group goes with hs after %j", async (rest) => {
    const box = sandbox();
    const stdin = `timeout 100 sh -c 'echo $$ >pid; exec sleep 100' & sleep 0.1; ${rest}\nsleep 100\n`;
    const run = box.start(["cluster"], { stdin });
    const pid = await pidIn(box, "pid");
    await Bun.sleep(300);
    process.kill(run.pid, "SIGINT");
    await run.exited;
    await until(() => !isAlive(pid));
    expect(box.processes()).toEqual([]);
  });

  test("a background group of a script that was started without a shell goes too", async () => {
    const box = sandbox();
    box.write("script", `#!/bin/sh\n(timeout 100 sh -c 'echo $$ >pid; exec sleep 100' &)\nsleep 100\n`, 0o755);
    const run = box.start(["cluster"], { stdin: "./script\n" });
    await pidIn(box, "pid");
    process.kill(run.pid, "SIGINT");
    await run.exited;
    expect(box.processes()).toEqual([]);
  });

  test("a daemon that a finished task left stays", async () => {
    const box = sandbox();
    const stdin = `setsid sh -c 'echo $$ >pid; exec sleep 100' >/dev/null 2>&1 & until [ -s pid ]; do :; done\n`;
    await box.run(["cluster"], { stdin });
    expect(isAlive(await pidIn(box, "pid"))).toBe(true);
  });
});

describeWith(["script"], "on a terminal", () => {
  test.each([
    "cluster tasks --dry-run -t 'rm {q}'",
    "cluster tasks --no-progress --label -t 'echo x'",
    "parallel --dry-run rm :::: tasks",
  ])("%s shows no control character of a value", async (words) => {
    const box = sandbox();
    box.write("tasks", "a\x1b[2K\x9b\n");
    const { stdout } = await box.spawn(["script", "-qec", `hs ${words}`, "/dev/null"]).exited;
    expect(stdout).toContain("a\\u001b[2K\\u009b");
  });
});
