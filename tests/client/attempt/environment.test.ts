import { expect, test } from "bun:test";
import { TaskEnvironment } from "../../../lib/client/attempt/environment.ts";
import { toVariables } from "../../../lib/client/attempt/variables.ts";
import { defaultClientSettings } from "../../../lib/client/settings.ts";

function inherited(own: Record<string, string>, hiddenVariables: string[] = []) {
  const client = { id: "c", host: "h", slots: 1, gpus: [] };
  const environment = new TaskEnvironment(client, { ...defaultClientSettings("/site"), hiddenVariables }, own);
  const task = { id: "t", seq: 1, args: "", attempt: 1, submitId: "s", submitHost: "h", submitAt: 0, scheduleAt: 0 };
  const env = environment.build(task, { cwd: "/", place: { host: "h", name: "h", index: 0, slot: 0 } }, 0);
  return Object.keys(own).filter((name) => name in toVariables(env));
}

test("no key or password is inherited", () => {
  const secrets = ["SERVER_AUTH", "SERVER_AUTH_EVAL", "DATABASE_PASSWORD", "CONNECTION_ARGS_PASSWORD"];
  const own = Object.fromEntries(secrets.map((name) => [`HYPERSHELL_${name}`, "secret"]));
  expect(inherited({ ...own, MY_KEY: "secret", HYPERSHELL_SITE: "/site" }, ["MY_KEY"])).toEqual(["HYPERSHELL_SITE"]);
});

test.each([
  ["postgres://me:secret@db/tasks", false],
  ["postgres://me@corp:a/b?c@db/tasks", false],
  ["postgres://db/tasks?password=secret", false],
  ["postgres://me@db:5432/tasks", true],
])("the database URL %s is inherited: %p", (url, kept) => {
  expect(inherited({ HYPERSHELL_DATABASE_URL: url }).length > 0).toBe(kept);
});

test("the tags and needs of a task that runs the client are not inherited", () => {
  expect(inherited({ TASK_TAG_SITE: "b", TASK_CORES: "4", TASK_OF_MINE: "1" })).toEqual(["TASK_OF_MINE"]);
});
