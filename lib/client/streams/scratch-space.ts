import { closeSync, constants, lstatSync, mkdirSync, openSync, writeFileSync } from "node:fs";
import { errorCode, HsError } from "../../errors.ts";
import { removeFolder } from "../../system/remove-folder.ts";
import { makeScratchFolder } from "../../system/scratch.ts";
import type { Pipe } from "../process/starter.ts";

const FEWEST_NEW_FIFOS = 16;
const MOST_NEW_FIFOS = 256;
const KEEP_EVERY_MS = 20;

/**
 * A client's private temporary folder. It holds very long commands, tasks' own temporary folders, and the named pipes that tasks write to where
 * libc cannot be called: the runtime's own pipes are sockets, which a task cannot open as /dev/stdout.
 */
export class ScratchSpace {
  folder = makeScratchFolder();
  private freeFifos: string[] = [];
  private named = 0;
  private results = 0;
  /** Another user could make a folder of the same name once it is gone. */
  private owner = lstatSync(this.folder).uid;
  private keptAtMs = performance.now();

  openFifo(): Pipe {
    try {
      return this.openFreeFifo();
    } catch (error) {
      if (errorCode(error) !== "ENOENT" && errorCode(error) !== "EACCES") throw error;
      // Something has cleaned the temporary folder, or a task has changed the mode of its output.
      this.freeFifos = [];
      return this.openFreeFifo();
    }
  }

  recycleFifo({ readFd, path }: Pipe): void {
    closeSync(readFd);
    if (path) this.freeFifos.push(path);
  }

  /** A name that no file has had. Every task gets one, so no file is made or looked at. */
  resultPath(): string {
    if (performance.now() - this.keptAtMs > KEEP_EVERY_MS) this.keep();
    return `${this.folder}/result-${this.results++}`;
  }

  /** Makes the folder again if something has cleaned it away. It keeps its name if it can, which tasks may have. */
  keep(): void {
    this.keptAtMs = performance.now();
    try {
      this.remakeIfGone();
    } catch {
      // Most tasks do not need it, and the others say what is wrong.
    }
  }

  /** Returns its path. */
  writeScript(text: string): string {
    const [path] = this.newPaths(1) as [string];
    writeFileSync(path, text);
    return path;
  }

  /** Returns its path. */
  makeFolder(): string {
    const [path] = this.newPaths(1) as [string];
    mkdirSync(path, 0o700);
    return path;
  }

  remove(): Promise<void> {
    return removeFolder(this.folder);
  }

  private openFreeFifo(): Pipe {
    if (this.freeFifos.length === 0) this.makeFifos();
    const path = this.freeFifos.at(-1) as string;
    const readFd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    try {
      const writeFd = openSync(path, constants.O_WRONLY);
      this.freeFifos.pop();
      return { readFd, writeFd, path };
    } catch (error) {
      closeSync(readFd);
      throw error;
    }
  }

  private makeFifos(): void {
    const paths = this.newPaths(Math.min(Math.max(this.named, FEWEST_NEW_FIFOS), MOST_NEW_FIFOS));
    const program = Bun.which("mkfifo", { PATH: `/usr/bin:/bin:${process.env.PATH}` });
    if (!program) throw new HsError("Cannot make pipes for task output: mkfifo is not installed");
    const { success, stderr } = Bun.spawnSync([program, "-m", "600", ...paths], { cwd: "/", stdout: "ignore" });
    if (!success) {
      const [problem] = stderr.toString().split("\n");
      throw new HsError(`Cannot make pipes for task output: ${problem} (set TMPDIR to another folder)`);
    }
    this.freeFifos = paths;
  }

  private remakeIfGone(): void {
    if (lstatSync(this.folder, { throwIfNoEntry: false })?.uid === this.owner) return;
    try {
      mkdirSync(this.folder, 0o700);
    } catch {
      this.folder = makeScratchFolder();
    }
    this.owner = lstatSync(this.folder).uid;
  }

  private newPaths(count: number): string[] {
    this.remakeIfGone();
    return Array.from({ length: count }, () => `${this.folder}/${this.named++}`);
  }
}
