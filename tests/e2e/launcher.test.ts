import { expect, test } from "bun:test";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { freePort } from "../support/free-port.ts";
import { describeWith } from "../support/requires.ts";
import { type Sandbox, sandbox } from "../support/sandbox.ts";
import { describeWithSsh, sshNetwork } from "../support/ssh-network.ts";
import { until } from "../support/until.ts";

const MEET = "echo $TASK_CLIENT_ID >>met; until [ $(wc -l <met) = 2 ]; do sleep 0.05; done\n";
const HOLD = "echo >>held; sleep 600\n";
const CLUSTER = ["cluster", "-H", "localhost", "-p", "0"];

const tickets = (box: Sandbox) => readdirSync(`${box.site}/lib/launch`).map((name) => `${box.site}/lib/launch/${name}`);

test.each([
  ["the environment", 'rm "$HYPERSHELL_SITE"/lib/launch/*; exec "$@" </dev/null'],
  ["a file in the site", 'exec env -i HOME="$HOME" PATH="$PATH" "$@" </dev/null'],
  ["standard input", 'rm "$HYPERSHELL_SITE"/lib/launch/*; exec env -i HOME="$HOME" PATH="$PATH" "$@"'],
])("the key reaches a client through %s alone, and not its tasks", async (_, script) => {
  const box = sandbox();
  box.write("launch", `#!/bin/sh\n${script}\n`, 0o755);
  const run = await box.run([...CLUSTER, "--launcher=./launch"], { stdin: "env\n" });
  expect(run).toMatchObject({ code: 0, stderr: "" });
  expect(run.stdout).toContain("TASK_ID=");
  expect(run.stdout).not.toContain("TICKET");
  expect(tickets(box)).toEqual([]);
});

test.if(process.platform === "linux")("the key is on no command line and in no log", async () => {
  const box = sandbox();
  const env = { HYPERSHELL_LOGGING_LEVEL: "devel" };
  const run = box.start([...CLUSTER, "--launcher=env"], { stdin: HOLD, env });
  await until(() => box.exists("held"));
  const [ticket] = tickets(box);
  const { key } = JSON.parse(box.read(ticket));
  expect(statSync(ticket).mode & 0o777).toBe(0o600);
  expect(
    box
      .processes()
      .map((pid) => readFileSync(`/proc/${pid}/cmdline`, "utf8"))
      .join(),
  ).not.toContain(key);
  run.killGroup("SIGINT");
  expect((await run.exited).code).toBe(4);
  expect(run.stderr).not.toContain(key);
  await until(() => box.processes().length === 0);
});

test.each([
  ["false", "exited with status 1"],
  ["no-such-launcher", "command not found"],
  ["true", "brought up no client"],
])("--launcher=%s ends the run with its name", async (launcher, why) => {
  const box = sandbox();
  const run = await box.run([...CLUSTER, "--launcher", launcher], { stdin: "true\n" });
  expect(run.code).toBe(5);
  expect(run.stderr).toMatch(new RegExp(`launcher '${launcher}'.*${why}`));
});

test("a launcher that dies in mid-run ends it, and the task can be restarted", async () => {
  const box = sandbox();
  box.write("launch", '#!/bin/sh\necho $$ >pid; "$@"\n', 0o755);
  const run = box.start([...CLUSTER, "--launcher=./launch"], { stdin: `[ -e held ] || { ${HOLD.trim()}; }\n` });
  await until(() => box.exists("held"));
  process.kill(Number(box.read("pid")), "SIGKILL");
  expect((await run.exited).code).toBe(5);
  expect(run.stderr).toContain("launcher './launch' was killed by SIGKILL");
  await until(() => box.processes().length === 0);
  await box.run(["cluster", "--restart"]);
  expect(box.query("SELECT exit_status FROM task")).toEqual([{ exit_status: 0 }]);
});

test("after kill -9 of the run, its launcher, clients and ticket go too", async () => {
  const box = sandbox();
  const run = box.start([...CLUSTER, "--launcher=env"], { stdin: HOLD });
  await until(() => box.exists("held"));
  await run.stop("SIGKILL");
  await until(() => box.processes().length === 0);
  expect(tickets(box)).toEqual([]);
});

test("a client that is still in its delay does not hold up the end", async () => {
  const box = sandbox();
  box.write("two", '#!/bin/sh\n"$@" -d 600 & "$@" -d 0; wait\n', 0o755);
  const run = await box.run([...CLUSTER, "--launcher=./two", "-d", "-600"], { stdin: "echo ran\n" });
  expect(run).toMatchObject({ code: 0, stdout: "ran\n" });
  await until(() => box.processes().length === 0);
});

test("a port that was asked for and is taken is an error", async () => {
  const box = sandbox();
  using taken = Bun.listen({ hostname: "127.0.0.1", port: freePort(), socket: { data() {} } });
  const asked = await box.run(["cluster", "-H", "localhost", "--launcher=env", "-p", `${taken.port}`], {
    stdin: "true\n",
  });
  expect(asked.code).toBe(5);
  expect(asked.stderr).toContain("the port is in use");
});

test("an LSF job's hosts each get a client through blaunch", async () => {
  const box = sandbox();
  box.write(`${box.bin}/blaunch`, '#!/bin/sh\nexport ON=$1; shift; exec "$@"\n', 0o755);
  box.write("tasks", "sh meet\n".repeat(3));
  box.write("meet", "echo $ON $TASK_SLOT_COUNT >>met; until [ $(wc -l <met) = 3 ]; do sleep 0.05; done");
  const run = await box.run(["ssched", "-tasks", "tasks"], { env: { LSB_MCPU_HOSTS: "a 2 b 1" } });
  expect(run.code).toBe(0);
  expect(box.lines("met").sort()).toEqual(["a 2", "a 2", "b 1"]);
});

describeWithSsh("mpirun", () => {
  const env = { OMPI_ALLOW_RUN_AS_ROOT: "1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM: "1" };

  describeWith(["mpirun"], "on one host", () => {
    test("--mpi runs the tasks, beside another run that holds the default port", async () => {
      const box = await sshNetwork({});
      box.start(["server", "--forever"]);
      await until(async () => (await box.sh("ss -ltn")).stdout.includes(":50001"));
      const run = await box.run(["cluster", "--mpi", "--no-db", "-t", "echo {}"], { stdin: "1\n2\n3\n", env });
      expect(run).toMatchObject({ code: 0, stderr: "" });
      expect(run.lines.sort()).toEqual(["1", "2", "3"]);
    });
  });

  describeWith(["mpirun"], "on two hosts", () => {
    test("each rank gets the key, though it cannot see the site", async () => {
      const box = await sshNetwork({ a: "shared", b: "shared" });
      await box.sh("mkdir private; for host in a b; do ssh $host mount -t tmpfs none $PWD/private; done");
      const options = { stdin: MEET.repeat(2), env: { ...env, HYPERSHELL_SITE: box.path("private") } };
      const run = await box.run(["cluster", "--launcher=mpirun --host a,b"], options);
      expect(run.code).toBe(0);
      expect(new Set(box.lines("met")).size).toBe(2);
      expect((await box.sh("ps -eo args | grep '[-]-ticket'")).stdout).toBe("");
    });
  });
});
