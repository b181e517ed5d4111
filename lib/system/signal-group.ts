/** Sends `signal` to a process group; 0 only asks whether it exists. False if it is gone or is not ours to signal. */
export function signalGroup(group: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(-group, signal);
  } catch {
    return false;
  }
}
