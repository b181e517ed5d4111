import { closeSync, writeSync } from "node:fs";
import { pause } from "../../system/long-timeout.ts";
import { openScratchFile } from "../../system/scratch.ts";
import { groupExists, Members } from "./process-group.ts";

const ROW_BYTES = 11;
/** One page. */
const MAPPED_ROWS = 372;
const [SPACE, HASH, ZERO] = [0x20, 0x23, 0x30];
/** Soon enough that the number of a group that has ended is not yet another's. */
const SWEEP_MS = 1000;
const LEFTOVER_GRACE_MS = 300;

/** Reads a table of pid, parent, group and session, and prints the processes that belong to or descend from `seeds`. */
const DESCENDANTS = `
BEGIN { n = split(seeds, list); while (n) ours[list[n--]]; n = split(spared, list); while (n) others[list[n--]] }
!($1 in others) { parent[$1] = $2; group[$1] = $3; session[$1] = $4 }
END {
  do {
    more = 0
    for (pid in parent) if (!(pid in ours) && (parent[pid] in ours || group[pid] in ours || session[pid] in ours)) {
      ours[pid]; more = 1; print pid
    }
  } while (more)
}`;

/**
 * Waits for the end of its input, which comes when the client dies, then kills the groups in the table and their
 * descendants. Where there is a /proc it also looks for the client's id in environments, which finds a task that was
 * being spawned just then, and it spares the guards of tasks that are an `hs` themselves.
 *
 * The input ends a moment before the client's children pass to another parent. A group of the client's session that
 * was stopped by then would get SIGHUP, and its leader's descendants could no longer be traced.
 */
const SCRIPT = `
trap '' HUP INT TERM USR1 USR2
read -r _
for _ in 1 2 3 4 5 6 7 8 9 10; do read -r _ _ _ parent _ </proc/self/stat && [ "$parent" = $PPID ] && sleep 0.02; done
pids() { grep -lsE "$1" /proc/[0-9]*/$2 | cut -d/ -f3; }
while read -r group; do case $group in [1-9]*) groups="$groups $group"; kill -s STOP -- "-$group"; esac; done <&3
marked=$(pids "TASK_CLIENT_ID=$1" environ)
below=$(
  if [ -d /proc/self ]; then cat /proc/[0-9]*/stat | sed 's/ (.*) . / /'; else ps -axo pid=,ppid=,pgid=; fi |
    awk -v seeds="$(echo $groups $marked)" -v spared="$(echo $(pids 'hs-(guard|will)' cmdline))" '${DESCENDANTS}'
)
for group in $groups; do kill -s KILL -- "-$group"; done
for pid in $marked $below; do kill -s KILL -- "-$pid" "$pid"; done
rm -rf -- "$2" || { chmod -R u+rwx "$2"; rm -rf -- "$2"; }
`;

/** A group that the guard knows of. */
export interface Guarded {
  readonly leader: number;
  readonly taskId: string;
  readonly row: number;
  /** Kept, since it remembers the descendants whose parents a signal has ended. */
  members: Members | undefined;
}

const guards = new Set<Guard>();

/** Keeps the tasks of every client in this process stopped while `standStill` runs. */
export function withTasksSuspended(standStill: () => void): void {
  const tasks = [...guards].flatMap((guard) => guard.allMembers());
  for (const members of tasks) members.signal("SIGSTOP");
  standStill();
  for (const members of tasks) members.signal("SIGCONT");
}

/** Sees to it that no process of a task outlives the client, even one that is killed. */
export class Guard {
  private readonly table = openScratchFile();
  /** The table's first rows, which can be written with no system call. */
  private readonly mapped = mapRows(this.table);
  private readonly shell: Bun.Subprocess<"pipe", "ignore", "ignore">;
  /** The entry of each row that is taken. */
  private readonly rows: (Guarded | undefined)[] = [];
  private readonly freeRows: number[] = [];
  /** Free rows are blanked only by the next sweep, since the next task usually overwrites them first. */
  private hasStaleRows = false;
  /** Groups and sessions in which a finished task left something running. */
  private readonly leftovers = new Set<Guarded>();
  private sweeper: ReturnType<typeof setInterval> | undefined;

  /** `folder` is removed if the client dies. */
  constructor(clientId: string, folder: string) {
    try {
      this.shell = Bun.spawn(["/bin/sh", "-c", SCRIPT, "hs-guard", clientId, folder], {
        stdio: ["pipe", "ignore", "ignore", this.table],
        // If this client is itself a task, the outer client's guard must not take this one for part of it.
        env: { PATH: `/usr/bin:/bin:${process.env.PATH}` },
        cwd: "/",
        detached: true,
      });
    } catch (error) {
      closeSync(this.table);
      throw error;
    }
    guards.add(this);
  }

  add(leader: number, taskId: string): Guarded {
    const group = { leader, taskId, row: this.freeRows.pop() ?? this.rows.length, members: undefined };
    this.rows[group.row] = group;
    this.writeRow(group.row, leader);
    return group;
  }

  /** `mayHaveLeft`: it is likely to have left something outside its own group, which takes a search to find. */
  leaderExited(group: Guarded, mayHaveLeft: boolean, exists = groupExists): void {
    if (mayHaveLeft || exists(group.leader)) this.leftovers.add(group);
    else this.remove(group);
    this.sweeper ??= setInterval(() => this.sweep((one) => groupExists(one.leader) || hasLiveMembers(one)), SWEEP_MS);
  }

  allMembers(): Members[] {
    return this.rows.filter((group) => group !== undefined).map(membersOf);
  }

  /** Keeps `close` from ending what finished tasks have left running. */
  spareLeftovers(): void {
    this.sweep(() => false);
  }

  /** Ends what tasks left running, giving it a moment first unless `hurry`. Returns how many tasks that concerned. */
  async close({ hurry }: { hurry: boolean }): Promise<number> {
    if (hurry) this.sweep(hasLiveMembers);
    else await this.awaitLeftovers();
    const stopped = this.leftovers.size;
    if (!hurry) {
      for (const group of this.leftovers) membersOf(group).signal("SIGTERM");
      await this.awaitLeftovers();
    }
    for (const members of this.allMembers()) members.signal("SIGKILL");
    this.rows.fill(undefined);
    guards.delete(this);
    clearInterval(this.sweeper);
    this.shell.kill("SIGKILL");
    await this.shell.exited;
    closeSync(this.table);
    return stopped;
  }

  private async awaitLeftovers(): Promise<void> {
    for (const deadline = performance.now() + LEFTOVER_GRACE_MS; performance.now() < deadline; await pause(15)) {
      this.sweep(hasLiveMembers);
      if (this.leftovers.size === 0) return;
    }
  }

  private sweep(isAlive: (group: Guarded) => boolean): void {
    for (const group of this.leftovers) {
      if (isAlive(group)) continue;
      this.leftovers.delete(group);
      this.remove(group);
    }
    if (this.hasStaleRows) for (const row of this.freeRows) this.writeRow(row, 0);
    this.hasStaleRows = false;
    if (this.leftovers.size > 0) return;
    clearInterval(this.sweeper);
    this.sweeper = undefined;
  }

  private remove(group: Guarded): void {
    if (this.rows[group.row] !== group) return;
    this.rows[group.row] = undefined;
    this.freeRows.push(group.row);
    this.hasStaleRows = true;
  }

  /** 0 blanks the row. */
  private writeRow(row: number, leader: number): void {
    const { mapped } = this;
    const start = row * ROW_BYTES;
    if (start < mapped.length) {
      // Killed in mid-row, this would leave part of a number. So the row is a comment until it is whole.
      mapped[start] = HASH;
      for (let at = start + ROW_BYTES - 2, rest = leader; at > start; at--, rest = (rest / 10) | 0) {
        mapped[at] = rest > 0 ? ZERO + (rest % 10) : SPACE;
      }
      mapped[start] = SPACE;
      return;
    }
    try {
      writeSync(this.table, `${String(leader || "").padEnd(ROW_BYTES - 1)}\n`, start);
    } catch {
      // A full disk is no reason to stop a task. The search of environments still finds it.
    }
  }
}

function membersOf(group: Guarded): Members {
  group.members ??= new Members(group.leader, group.taskId);
  return group.members;
}

/** A group that was just killed still exists until its zombies are reaped. */
function hasLiveMembers(group: Guarded): boolean {
  return membersOf(group).live().length > 0;
}

/** None where the file cannot be filled or mapped. */
function mapRows(table: number): Uint8Array {
  const blank = `${" ".repeat(ROW_BYTES - 1)}\n`.repeat(MAPPED_ROWS);
  try {
    if (writeSync(table, blank, 0) === blank.length) return Bun.mmap(`/dev/fd/${table}`);
  } catch {
    // The rows are written one by one instead.
  }
  return new Uint8Array(0);
}
