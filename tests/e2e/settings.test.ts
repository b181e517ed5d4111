// The effect of the settings that no other test gives to a command.
import { expect, test } from "bun:test";
import { freePort } from "../support/free-port.ts";
import { Sandbox } from "../support/sandbox.ts";
import { until } from "../support/until.ts";

function configured(toml: string): Sandbox {
  const box = new Sandbox();
  box.write(".hypershell/config.toml", toml);
  return box;
}

const TASK_SETTINGS = `
[task]
cwd = "there"
prolog = "echo export STAGE=prolog"
epilog = "echo epilog"
cores = 3
gpus = 1
[client]
cores = 3
gpus = 1
[export]
tool_path = ["/a", "/b"]
`;
const REPORT = 'echo "${PWD##*/} $STAGE $TASK_CORES $TASK_GPUS $TOOL_PATH"';

test.concurrent.each([
  ["cluster", ["cluster", "-t", REPORT]],
  ["a launched client", ["cluster", "-t", REPORT, "--launcher", "env", "-H", "127.0.0.1"]],
  ["map", ["map", `${REPORT}; : {}`]],
])("[task], [client] and [export] reach the tasks of %s", async (_, args) => {
  await using box = configured(TASK_SETTINGS);
  box.write("there/file", "");
  expect(await box.run(args, { stdin: "1\n" })).toMatchObject({ code: 0, lines: ["there prolog 3 0 /a:/b", "epilog"] });
});

test.concurrent("server.host, server.port and client.timeout steer a client given no flags", async () => {
  const port = freePort();
  await using box = configured(
    `[server]\nbind = "127.0.0.1"\nhost = "127.0.0.1"\nport = ${port}\n[client]\ntimeout = 0.2`,
  );
  const server = box.start(["server", "--forever"]);
  await box.run(["submit", "--", "echo", "served"]);
  expect(await box.run(["client"])).toMatchObject({ code: 0, lines: ["served"] });
  await server.stop("SIGUSR1");
  const { code, stderr } = await box.run(["client"], { env: { HYPERSHELL_CLIENT_RECONNECT: "0.1" } });
  expect([code, stderr]).toEqual([5, expect.stringMatching(new RegExp(`127\\.0\\.0\\.1.*${port}`))]);
});

test.concurrent("client.bundlesize holds results back until the bundle is full", async () => {
  await using box = configured("[client]\nbundlesize = 3\nbundlewait = 600");
  const gate = "touch reached; until [ -e open ]; do sleep 0.02; done";
  const run = box.start(["cluster"], { stdin: `true\n${gate}\ntrue\n` });
  await until(() => box.exists("reached"));
  expect((await box.run(["list", "-c", "-C"])).lines).toEqual(["0"]);
  box.write("open", "");
  expect((await run.exited).code).toBe(0);
});

test.concurrent("autoscale.policy and autoscale.size give a bare -A its shape", async () => {
  await using box = configured('[autoscale]\npolicy = "dynamic"\nperiod = 0.05\nsize = { init = 0, max = 2 }');
  // Neither task ends until both have started, which takes a second client.
  box.write("tasks", "touch a; until [ -e b ]; do sleep 0.02; done\ntouch b; until [ -e a ]; do sleep 0.02; done");
  expect((await box.run(["cluster", "tasks", "-A"])).code).toBe(0);
  expect(box.query("SELECT count(DISTINCT client_id) AS clients FROM task")).toEqual([{ clients: 2 }]);
});

test.concurrent.each([
  ["info", ["INFO"]],
  ["debug", ["DEBUG", "INFO"]],
  ["devel", ["DEBUG", "DEVEL", "INFO", "TRACE"]],
])("logging.level %s shows %j, and no task's variables", async (level, shown) => {
  await using box = configured(`[logging]\nlevel = "${level}"`);
  const { stderr } = await box.run(["map", "--task-env", "TOKEN=hidden", "true", ":::", "1"]);
  expect(new Set(stderr.match(/[A-Z]+(?= \[)/g))).toEqual(new Set(shown));
  expect(stderr).not.toContain("hidden");
});

test.concurrent("client.heartrate sets the pace of pings", async () => {
  await using box = configured('[logging]\nlevel = "trace"\n[client]\nheartrate = 0.01');
  const run = box.start(["cluster", "--no-db"], { stdin: "open" });
  // At the default pace these would take longer than any test may.
  await until(() => run.stderr.split("Sent ping").length > 20);
  run.endInput();
  expect((await run.exited).code).toBe(0);
});

test.concurrent("database.file, pragmas and echo reach SQLite", async () => {
  await using box = configured('[database]\nfile = "own.db"\necho = true\npragmas = { application_id = 77 }');
  expect((await box.run(["submit", "--", "true"])).stderr).toMatch(/INSERT .*INTO task/);
  const applicationId = new DataView(await Bun.file(box.path("own.db")).arrayBuffer()).getUint32(68);
  expect([applicationId, box.exists(box.database)]).toEqual([77, false]);
});
