import { describe, expect, test } from "bun:test";
import { chownSync, lstatSync, statSync, symlinkSync } from "node:fs";
import { namespaceRequirements } from "../support/namespace.ts";
import { describeWith } from "../support/requires.ts";
import { sandbox } from "../support/sandbox.ts";

const USER_FILE = "../home/.hypershell/config.toml";
const LOCAL_FILE = ".hypershell/config.toml";
const config = (box, words, env) => box.run(["config", ...words.split(" ")], { env });

describe("layers", () => {
  test("each beats the one before, and `which` names it", async () => {
    const box = sandbox();
    const env = { HYPERSHELL_SITE: box.path("site") };
    const which = async (more = {}) => (await config(box, "which logging.level", { ...env, ...more })).stdout.trim();
    expect(await which()).toBe("warning (default)");
    for (const [source, file, level] of [
      ["user", USER_FILE, "debug"],
      ["site", "site/config.toml", "trace"],
      ["local", LOCAL_FILE, "info"],
    ]) {
      const path = box.write(file, `logging.level = "${level}"`);
      expect(await which()).toBe(`${level} (${source}: ${path} | default: warning)`);
    }
    expect(await which({ HYPERSHELL_LOGGING_LEVEL: "error" })).toStartWith("error (env: HYPERSHELL_LOGGING_LEVEL |");
    expect(await which({ HYPERSHELL_CONFIG_FILE: "" })).toBe("warning (default)");
    expect(await which({ HYPERSHELL_CONFIG_FILE: box.write("only", "") })).toBe("warning (default)");
    expect((await config(box, "which logging.level --site")).stdout).toBe("local\n");
  });

  test("a wrong type exits 3 naming file and key; an unknown key warns", async () => {
    const box = sandbox();
    const path = box.write(LOCAL_FILE, 'server.port = "x"');
    expect(await config(box, "get")).toMatchObject({
      code: 3,
      stderr: expect.stringContaining(`server.port in ${path}`),
    });
    box.write(LOCAL_FILE, "server.prot = 1");
    expect(await config(box, "get")).toMatchObject({
      code: 0,
      stderr: expect.stringContaining("did you mean server.port"),
    });
    expect((await config(box, "get", { HYPERSHELL_CONFIG_FILE: "missing" })).code).toBe(3);
  });

  test("reading settings needs no home, and creates nothing", async () => {
    const box = sandbox();
    const script = "hs config get server.port; HYPERSHELL_SITE= HOME=/dev/null/x hs config get server.port";
    expect((await box.sh(script)).lines).toEqual(["50001", "50001"]);
    expect(box.exists(box.site)).toBe(false);
  });
});

// Only root can give a file away, so this is skipped for everyone else.
test.if(process.getuid() === 0)("another user's local file is ignored with a warning", async () => {
  const box = sandbox();
  chownSync(box.write(LOCAL_FILE, 'server.port_eval = "touch ran"'), 12345, 12345);
  const { stdout, stderr } = await config(box, "get server.port -x");
  expect([stdout, box.exists("ran")]).toEqual(["50001\n", false]);
  expect(stderr).toContain("belongs to another user");
});

describe("get", () => {
  test("prints a value, a section, or one layer", async () => {
    const box = sandbox();
    box.write(USER_FILE, '[server]\nbind = "0.0.0.0"');
    expect((await config(box, "get server.bind -r")).stdout).toBe("0.0.0.0\n");
    expect((await config(box, "get server.bind --default")).stdout).toBe("localhost\n");
    expect((await config(box, "get database.file")).stdout).toBe(`${box.database}\n`);
    expect(Bun.TOML.parse((await config(box, "get autoscale.size")).stdout)).toEqual({
      autoscale: { size: { init: 1, min: 0, max: 2 } },
    });
    expect((await config(box, "get --user")).stdout).toBe('[server]\nbind = "0.0.0.0"\n');
    expect((await config(box, "get server.bind --local")).code).toBe(3);
    expect((await config(box, "get server.bnd")).code).toBe(2);
  });

  test("runs commands and lists secrets only with -x", async () => {
    const box = sandbox();
    box.write(USER_FILE, 'server.auth = "opensesame"\ndatabase.password_eval = "touch ran; printf %s%s sword fish"');
    const shown = await box.sh("hs config get; hs config which server.auth; hs config get database.password");
    expect(shown.stdout).not.toMatch(/opensesame|swordfish/);
    expect(box.exists("ran")).toBe(false);
    expect((await config(box, "get database.password -x")).stdout).toBe("swordfish\n");
    expect((await config(box, "get server -x")).stdout).toContain("opensesame");
  });
});

describe("set", () => {
  test("makes a private file with typed values, and loses none of several at once", async () => {
    const box = sandbox();
    const pairs = ["server.port 9", "server.eager true", "server.auth 0123", "logging.level INFO", "task.priority -5"];
    await Promise.all(pairs.map((pair) => config(box, `set ${pair}`)));
    expect(Bun.TOML.parse(box.read(USER_FILE))).toEqual({
      server: { port: 9, eager: true, auth: "0123" },
      logging: { level: "info" },
      task: { priority: -5 },
    });
    expect([USER_FILE, box.site].map((name) => statSync(box.path(name)).mode & 0o777)).toEqual([0o600, 0o700]);
  });

  test("refuses a bad key or value and leaves the file alone", async () => {
    const box = sandbox();
    for (const pair of ["server.prot 1", "server.port x", "server 1", "console.theme nope", "export.a=b 1"]) {
      expect((await config(box, `set ${pair}`)).code).toBe(2);
    }
    expect(box.exists(USER_FILE)).toBe(false);
  });

  test("mends a broken value through a link, keeping comments and mode", async () => {
    const box = sandbox();
    box.write(".hypershell/real", '# mine\n[server]\nport = "x" # why\n', 0o640);
    symlinkSync("real", box.path(LOCAL_FILE));
    expect((await config(box, "set server.port 2 --local")).code).toBe(0);
    expect(box.read(LOCAL_FILE)).toBe("# mine\n[server]\nport = 2 # why\n");
    expect(lstatSync(box.path(LOCAL_FILE)).isSymbolicLink()).toBe(true);
    expect(statSync(box.path(LOCAL_FILE)).mode & 0o777).toBe(0o640);
    expect((await config(box, "set server.port 3")).stderr).toContain("overrides it");
  });
});

test("edit runs the editor and checks the result", async () => {
  const box = sandbox();
  expect((await config(box, "edit --local", { EDITOR: "echo server.port = 5 >>" })).code).toBe(0);
  expect((await config(box, "get server.port")).stdout).toBe("5\n");
  expect((await config(box, "edit", { EDITOR: "echo server.port = -5 >>" })).code).toBe(3);
  expect((await config(box, "edit", { EDITOR: "false" })).code).toBe(5);
});

describeWith(["man"], "hs man", () => {
  test("renders without a warning, with commands, flags and settings", async () => {
    const { stdout, stderr } = await sandbox().sh("hs man > hs.1; MANROFFOPT=-ww man ./hs.1");
    expect(stderr).toBe("");
    for (const text of ["HS CONFIG WHICH", "--num-tasks", "server.evict", "EXIT STATUS"])
      expect(stdout).toContain(text);
  });
});

describeWith(namespaceRequirements(), "the system's file", () => {
  test("is written by --system, and the user's overrides it", async () => {
    const box = sandbox();
    // An empty /etc that only this script sees.
    const script = `set -e; mount -t tmpfs none /etc
      hs config set server.port 1234 --system; hs config which server.port --site
      hs config set server.port 4321 --user; hs config get server.port; hs config get server.port --system
      grep -c 1234 /etc/hypershell.toml`;
    const run = await box.spawn(["unshare", "--mount", "/bin/sh", "-c", script]).exited;
    expect(run).toMatchObject({ code: 0, lines: ["system", "4321", "1234", "1"] });
  });
});
