import { expect, test } from "bun:test";
import { statSync } from "node:fs";
import { connect } from "node:net";
import { silentLogger } from "../../lib/logger.ts";
import { connect as connectClient } from "../../lib/wire/connect.ts";
import { freePort } from "../support/free-port.ts";
import { sandbox } from "../support/sandbox.ts";
import { until } from "../support/until.ts";

const KEY = "0123456789abcdef-right";
const INFO = { HYPERSHELL_LOGGING_LEVEL: "info" };

test("a client that starts first finds the key that the server then makes", async () => {
  const box = sandbox();
  const port = ["-p", `${freePort()}`];
  const client = box.start(["client", ...port], { env: { HYPERSHELL_LOGGING_LEVEL: "debug" } });
  await client.printed("connection refused");
  expect(await box.run(["server", ...port], { stdin: "env\n" })).toMatchObject({ code: 0, stderr: "" });
  const { code, stdout, stderr } = await client.exited;
  expect(code).toBe(0);
  expect(stdout).toContain("TASK_ID=");
  expect(stdout + stderr).not.toContain(box.read(`${box.site}/lib/server.key`).trim());
  const modes = [box.site, `${box.site}/lib/server.key`, box.database].map((path) => statSync(path).mode & 0o077);
  expect(modes).toEqual([0, 0, 0]);
});

test("a run goes on after a wrong key, garbage and a bad message", async () => {
  const box = sandbox();
  const port = freePort();
  const server = box.start(["server", "-p", `${port}`, "-k", KEY], { stdin: "echo ran\n", env: INFO });
  await server.printed("Listening");

  const wrong = await box.run(["client", "-p", `${port}`, "-k", "0123456789abcdef-wrong"]);
  expect(wrong).toMatchObject({ code: 5, stdout: "", stderr: expect.stringContaining("wrong key") });
  await server.printed(/Refused a connection from .*: wrong key/);

  const garbage = connect(port, "127.0.0.1").on("error", () => {});
  garbage.resume().write(Buffer.alloc(1 << 20, 0xff));
  await until(() => garbage.destroyed);

  const channel = await connectClient({ hosts: ["localhost"], port, key: KEY, waitMs: 0, log: silentLogger });
  channel.send({ type: "hello", slots: "many" } as never);
  await new Promise((close) => channel.listen({ message() {}, close }));

  expect(await box.run(["client", "-p", `${port}`, "-k", KEY])).toMatchObject({ code: 0, stdout: "ran\n" });
  expect((await server.exited).code).toBe(0);
  expect(server.stderr).not.toContain("0123456789abcdef");
});

test("a short key warns, and HyperShell's TLS options get one notice", async () => {
  const box = sandbox();
  const shared = ["-p", `${freePort()}`, "-k", "short"];
  const server = box.start(["server", ...shared, "--no-tls"], { stdin: "echo ran\n" });
  box.write("tls.toml", '[server.tls]\ncafile = "ca.pem"\n');
  const env = { HYPERSHELL_CONFIG_FILE: "tls.toml" };
  const client = await box.run(["client", ...shared, "--tls-cert=a", "--tls-key=b", "--tls-ca=c"], { env });
  expect(client.stdout).toBe("ran\n");
  for (const { stderr } of [client, await server.exited]) {
    expect(stderr.match(/not needed|shorter than 16/gi)).toEqual(["Not needed", "shorter than 16"]);
  }
  expect(client.stderr).toContain("--tls-cert, --tls-key, --tls-ca, [server.tls]");
});
