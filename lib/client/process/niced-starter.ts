import { writeFileSync } from "node:fs";
import { getPriority } from "node:os";
import { errorCode } from "../../errors.ts";
import { readSystemFile } from "../../system/system-file.ts";
import type { Child, Command, Exit, Pipe, Starter } from "./starter.ts";

/** Without privileges, the kernel takes one change in a tenth of a second. */
const RETRY_MS = 105;

/** `starter`, mended for `nice` if this process has been niced and the kernel groups processes by session. */
export function keepingNice(starter: Starter): Starter {
  const nice = getPriority();
  const isGrouped = nice > 0 && readSystemFile("/proc/sys/kernel/sched_autogroup_enabled").startsWith("1");
  return isGrouped ? new NicedStarter(starter, nice) : starter;
}

/** Each new session is a scheduling group at nice 0, inside which a process's own value means nothing. */
class NicedStarter implements Starter {
  private readonly ownGroup = readSystemFile("/proc/self/autogroup");
  /** The leaders of sessions that are still at nice 0, oldest first. */
  private readonly waiting = new Set<number>();
  private timer: ReturnType<typeof setTimeout> | undefined;

  constructor(
    private readonly starter: Starter,
    private readonly nice: number,
  ) {}

  start(command: Command, onExit: (exit: Exit) => void): Child | Promise<Child> {
    let pid = 0;
    const adopt = (child: Child): Child => {
      pid = child.pid;
      if (readSystemFile(`/proc/${pid}/autogroup`) !== this.ownGroup) this.waiting.add(pid);
      if (!this.timer) this.renice();
      return child;
    };
    // Tasks that come faster than the kernel takes changes stay in the client's session where they can.
    const child = this.starter.start({ ...command, session: command.session && !this.timer }, (exit) => {
      this.waiting.delete(pid);
      onExit(exit);
    });
    return child instanceof Promise ? child.then(adopt) : adopt(child);
  }

  isBusy(onFree: () => void): boolean {
    return this.starter.isBusy?.(onFree) ?? false;
  }

  openPipe(): Pipe {
    return this.starter.openPipe();
  }

  read(pipe: Pipe, buffer: Uint8Array): number | undefined {
    return this.starter.read(pipe, buffer);
  }

  recycle(pipe: Pipe): void {
    this.starter.recycle(pipe);
  }

  close(): void {
    clearTimeout(this.timer);
    this.starter.close();
  }

  private readonly renice = (): void => {
    this.timer = undefined;
    for (const pid of this.waiting) {
      try {
        writeFileSync(`/proc/${pid}/autogroup`, String(this.nice));
      } catch (error) {
        // Otherwise it has ended, or is no longer this user's.
        if (errorCode(error) === "EAGAIN") this.timer = setTimeout(this.renice, RETRY_MS);
        if (this.timer) return;
      }
      this.waiting.delete(pid);
    }
  };
}
