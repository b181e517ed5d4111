// Without --aot, a third of a short run's CPU time goes to compiling, much of it for code that is barely warm.

/** Code must have run so many times more often than usual before it is compiled. */
const RELUCTANCE = 10;

let isOwnProcess = false;

/** For the program alone: the library leaves its host's compiler as it is. */
export function compileLate(): void {
  isOwnProcess = true;
  Bun.unsafe.setJITPolicy(RELUCTANCE);
}

/** Lifts that for a while, in which code warms up that is sure to run very often. */
export function setWarmingUp(isWarmingUp: boolean): void {
  if (isOwnProcess) Bun.unsafe.setJITPolicy(isWarmingUp ? 1 : RELUCTANCE);
}
