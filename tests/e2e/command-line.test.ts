import { expect, test } from "bun:test";
import { version } from "../../package.json";
import { sandbox } from "../support/sandbox.ts";

test("all three names give the version, and hsx is hs cluster", async () => {
  const box = sandbox();
  expect((await box.sh("hs --version; hyper-shell -v; hsx -V")).lines).toEqual([version, version, version]);
  expect((await box.sh("hsx --help")).stdout).toStartWith("Usage: hs cluster");
});

test.each([
  ["--help", 0, "stdout", "Commands:"],
  ["help config set", 0, "stdout", "Usage: hs config set"],
  ["task search -l nonsense -h", 0, "stdout", "Usage: hs task search"],
  ["", 1, "stderr", "Commands:"],
  ["config which", 1, "stderr", "Usage: hs config which"],
  ["lsit", 2, "stderr", "Unknown command 'lsit' (did you mean list?)"],
  ["task serch", 2, "stderr", "did you mean search?"],
  ["constructor", 2, "stderr", "Unknown command"],
  ["--verison", 2, "stderr", "did you mean --version?"],
  ["list --faild", 2, "stderr", "did you mean --failed?"],
  ["config set server.port", 2, "stderr", "Missing VALUE"],
])("hs %s exits %d", async (words, code, stream, text) => {
  const outcome = await sandbox().run(words.split(" ").filter(Boolean));
  expect(outcome).toMatchObject({ code, [stream]: expect.stringContaining(text) });
});

test("help works when the settings are broken", async () => {
  expect((await sandbox().run(["list", "--help"], { env: { HYPERSHELL_SERVER_PORT: "x" } })).code).toBe(0);
});

test.if(process.platform === "linux")("an argument that is not UTF-8 is refused, not mangled", async () => {
  const run = await sandbox().sh(`hs map echo ::: ok "$(printf 'caf\\351')"`);
  expect(run).toMatchObject({ code: 2, stdout: "", stderr: expect.stringContaining("not UTF-8") });
  expect((await sandbox().run(["map", "echo", ":::", "caf\uFFFD"])).lines).toEqual(["caf\uFFFD"]);
});

test.each(["JST-9", "UTC+5", "<+03>-3", "IST-5:30", "CET-1CEST,M3.5.0,M10.5.0/3"])(
  "times are local under the rule TZ=%s, which tasks inherit",
  async (TZ) => {
    const task = `echo "$TZ"; echo "$TASK_START_TIME" | cut -c 1-13; date '+%F %H'`;
    const before = (await sandbox().sh(`TZ='${TZ}' date '+%F %H'`)).lines;
    const [inherited, started, after] = (await sandbox().run(["cluster"], { stdin: task, env: { TZ } })).lines;
    expect(inherited).toBe(TZ);
    expect(started).toBeOneOf([...before, after]);
  },
);

test("tasks keep their exit status when the parent ignores SIGCHLD", async () => {
  const run = await sandbox().sh(`bash -c "trap '' CHLD; exec hs map exit ::: 3"`);
  expect(run).toMatchObject({ code: 7, stderr: expect.stringContaining("status 3") });
});
