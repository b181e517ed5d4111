/** Runs a command with a network, processes and mounts of its own, all of which end with it. */
export const UNSHARE = ["unshare", "--net", "--pid", "--fork", "--mount-proc", "--kill-child"];

export function canUnshare(): boolean {
  return process.getuid?.() === 0 && !!Bun.which("unshare") && Bun.spawnSync([...UNSHARE, "true"]).success;
}
