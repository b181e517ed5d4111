/** A parent that ignores SIGCHLD passes that on, and the kernel then discards the exit status of every child. */
export function restoreChildSignal(): void {
  const nothing = (): void => {};
  process.on("SIGCHLD", nothing);
  process.off("SIGCHLD", nothing);
}
