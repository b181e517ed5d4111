import { fstatSync, readFileSync } from "node:fs";

function output(script: string): string {
  return Bun.spawnSync(["/bin/sh", "-c", script], { stderr: "inherit" }).stdout.toString();
}

function isBackgroundJob(): boolean {
  let group: string | undefined;
  let foreground: string | undefined;
  if (process.platform === "linux") {
    const stat = readFileSync("/proc/self/stat", "latin1");
    [, , group, , , foreground] = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
  } else {
    [group, foreground] = output(`ps -o pgid= -o tpgid= -p ${process.pid} 2>/dev/null`).trim().split(/\s+/);
  }
  return Number(foreground) > 0 && foreground !== group;
}

/** A pager reads single keys, which takes the terminal out of canonical mode. */
function feedsPager(): boolean {
  return fstatSync(1).isFIFO() && /-icanon\b/.test(output("stty -a <&2 2>/dev/null"));
}

/** False while the terminal on standard error is in use by the shell (`hs … &`) or a pager (`hs … | less`). */
export function terminalIsFree(): boolean {
  try {
    return !isBackgroundJob() && !feedsPager();
  } catch {
    return true;
  }
}
