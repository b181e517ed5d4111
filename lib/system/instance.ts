/** A new identity for one start of a submitter, a server or a client. */
export function newInstance(): { id: string; host: string } {
  return { id: Bun.randomUUIDv7(), host: process.getBuiltinModule("node:os").hostname() };
}
