import { expect, test } from "bun:test";
import { Children } from "../../lib/client/process/libc/children.ts";
import { converse } from "../../lib/system/conversation.ts";

/** How many exits are collected before the event loop gets a turn, where each process has exited as soon as it starts. */
function exitsInOneTurn() {
  const libc = { pthread_sigmask() {}, waitid: (_type, _id, info) => info.fill(7), wait4: (pid) => pid };
  const children = new Children(libc as never);
  let exits = 0;
  let isOver = false;
  const startNext = () => {
    exits++;
    if (!isOver) children.add(7, startNext);
  };
  children.add(7, startNext);
  process.emit("SIGCHLD");
  isOver = true;
  children.close();
  return exits;
}

test("a stream of exits lets the event loop turn now and then", () => {
  expect(exitsInOneTurn()).toBe(32);
});

test("it does so after each while the store is at work, and no longer once that has failed", async () => {
  expect(await converse(async () => exitsInOneTurn())).toBe(1);
  await expect(converse(() => Promise.reject(new Error("gone")))).rejects.toThrow("gone");
  expect(exitsInOneTurn()).toBe(32);
});
