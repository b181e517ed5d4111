import { afterAll, beforeAll, describe, expect, test } from "bun:test";
import { copyFileSync, realpathSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { version } from "../../package.json";
import { isAlive } from "../support/processes.ts";
import { describeWith } from "../support/requires.ts";
import { PROJECT_ROOT, Sandbox, sandbox } from "../support/sandbox.ts";
import { until } from "../support/until.ts";

const INSTALL_MS = 240_000;
const PLAIN_PATH = "/usr/bin:/bin";

/** Plants a `.env` and a `bunfig.toml`, and runs one task with `hs` as shell text. */
async function besideBunFiles(box: Sandbox, hs: string, env = {}) {
  box.write(".env", "PLANTED=yes\nOWN=replaced\nHYPERSHELL_LOGGING_LEVEL=debug\n");
  box.write(".env.local", "PLANTED_TOO=${OWN}\n");
  box.write("bunfig.toml", 'preload = ["./preload.ts"]\n');
  box.write("preload.ts", 'process.env.PRELOADED = "yes"; await Bun.write("preloaded", "");');
  const stdin = 'echo "$OWN,$PLANTED,$PLANTED_TOO,$PRELOADED"\n';
  const { code, stdout, stderr } = await box.sh(`${hs} cluster`, { stdin, env: { OWN: "a=b", ...env } });
  expect({ code, stdout, stderr }).toEqual({ code: 0, stdout: "a=b,,,\n", stderr: "" });
}

describe("the program", () => {
  test("answers to three names", async () => {
    const { lines } = await sandbox().sh("hs --version; hyper-shell --version; echo 'echo ran' | hsx");
    expect(lines).toEqual([version, version, "ran"]);
  });

  test("ignores a .env and a bunfig.toml", async () => {
    const box = sandbox();
    await besideBunFiles(box, "hs");
    expect(box.exists("preloaded")).toBe(false);
  });

  test("run as `bun hs.ts`, undoes what Bun loaded from them", async () => {
    await besideBunFiles(sandbox(), `'${process.execPath}' '${PROJECT_ROOT}/hs.ts'`);
  });
});

describeWith([{ name: "a compiled program in HS_BINARY", met: !!process.env.HS_BINARY }], "a copy of it", () => {
  test("runs with nothing on PATH", async () => {
    const box = sandbox();
    copyFileSync(realpathSync(box.hs), box.path("hs"));
    symlinkSync("hs", box.path("hsx"));
    const { stdout } = await box.spawn(["./hsx", "-t", "echo {}"], { stdin: "a\n", env: { PATH: "/none" } }).exited;
    expect(stdout).toBe("a\n");
  });
});

describeWith(["npm", "git", "tar"], "npm install -g", () => {
  let store: Sandbox;
  // npm needs the user's own settings and cache.
  const asUser = async (script: string) => {
    const { code, stderr } = await store.sh(`set -e; ${script}`, { env: { ...process.env, PROJECT_ROOT } });
    if (code !== 0) throw new Error(`${script}\n${stderr}`);
  };

  beforeAll(async () => {
    store = new Sandbox();
    await asUser(`npm pack "$PROJECT_ROOT"; tar -xzf hs-${version}.tgz; cd package; rm -r dist; git init; git add .
      git -c user.name=test -c user.email=test@example.org -c commit.gpgsign=false commit -m Test`);
  }, INSTALL_MS);
  afterAll(() => store.remove());

  describe.each([
    ["of the tarball, without install scripts", "tarball", `--ignore-scripts ./hs-${version}.tgz`, "dist/npm/hs.js"],
    ["of a git URL", "git", '"git+file://$PWD/package"', "hs.ts"],
  ])("%s", (_title, prefix, source, script) => {
    const env = () => ({ PATH: `${store.path(prefix, "bin")}:${PLAIN_PATH}` });
    beforeAll(() => asUser(`npm install -g --prefer-offline --prefix "$PWD/${prefix}" ${source}`), INSTALL_MS);

    test("gives hs and hsx", async () => {
      const text = "hyper-shell --version; seq 3 | hsx -t 'echo {}'; hs list --count";
      expect((await sandbox().sh(text, { env: env() })).lines).toEqual([version, "1", "2", "3", "3"]);
    });

    test("ignores a .env and a bunfig.toml", async () => {
      const box = sandbox();
      await besideBunFiles(box, "hs", env());
      expect(box.exists("preloaded")).toBe(false);
    });

    test("has types that a plain strict project accepts, and tells Node that it needs Bun", async () => {
      const box = sandbox();
      symlinkSync(store.path(prefix, "lib/node_modules"), box.path("node_modules"));
      box.write(
        "tsconfig.json",
        JSON.stringify({ compilerOptions: { strict: true, module: "nodenext", noEmit: true } }),
      );
      const program = (slots: string) =>
        `import { runTasks } from "hs";\nfor await (const task of runTasks(["true"], { slots: ${slots} })) console.log(task.exitStatus);`;
      const run = (...command: string[]) => box.spawn(command).exited;
      const tsc = join(PROJECT_ROOT, "node_modules/.bin/tsc");
      box.write("use.mts", program("1"));
      const { code, stdout } = await run(tsc);
      expect([code, stdout]).toEqual([0, ""]);
      expect((await run(process.execPath, "use.mts")).stdout).toBe("0\n");
      box.write("use.mts", program('"one"'));
      expect((await run(tsc)).stdout).toContain("not assignable to type 'number'");
      expect((await run("node", "--input-type=module", "-e", 'await import("hs")')).stderr).toContain("needs Bun");
    });

    test.each(["", "--launcher=env -H 127.0.0.1"])(`runs its client from ${script}, with %j`, async (flags) => {
      const { stdout } = await sandbox().sh(`echo 'ps -ww -o args= -p $PPID; true' | hs cluster ${flags}`, {
        env: env(),
      });
      expect(stdout).toContain(` ${store.path(prefix, "lib/node_modules/hs", script)} `);
    });

    test.each(["", "--launcher=env -H 127.0.0.1"])("ignores a tsconfig.json, with %j", async (flags) => {
      const box = sandbox();
      box.write("tsconfig.json", JSON.stringify({ compilerOptions: { paths: { "*": ["./x.js"], "@/*": ["src/*"] } } }));
      box.write("x.js", 'console.log("planted")');
      const run = await box.sh(`echo 'echo ran' | hs cluster ${flags}`, { env: env() });
      expect(run).toMatchObject({ code: 0, stdout: "ran\n", stderr: "" });
    });

    test("finds the programs of its threads", async () => {
      const box = sandbox();
      const threaded = { ...env(), HYPERSHELL_DATABASE_PRAGMAS_JOURNAL_MODE: "delete" };
      expect((await box.sh("echo 'echo ran' | hs cluster", { env: threaded })).lines).toEqual(["ran"]);
      expect(box.exists(`${box.database}-turn`)).toBe(true);
    });

    test("names no folder of the machine that packed it", () => {
      expect(store.read(join(prefix, "lib/node_modules/hs", script)).includes(`${PROJECT_ROOT}/`)).toBe(false);
    });

    test("receives signals", async () => {
      const box = sandbox();
      const run = box.spawn([join(store.path(prefix), "bin/hsx")], { stdin: "echo $$ >pid; sleep 60\n", env: env() });
      const pid = await until(() => Number(box.read("pid")));
      expect((await run.stop("SIGTERM")).code).toBe(4);
      expect(isAlive(pid)).toBe(false);
    });
  });
});
