import { clip } from "../columns.ts";
import { terminalSize } from "../terminal-size.ts";
import { StderrRelay } from "./stderr-relay.ts";
import { terminalIsFree } from "./terminal-is-free.ts";

const SAVE_CURSOR = "\x1b7";
const RESTORE_CURSOR = "\x1b8";
/** Down a row, scrolling if there is none, and up again. Unlike a newline it keeps the column. */
const MAKE_ROOM = "\x1bD\x1b[A";
const ERASE_BELOW = "\x1b[J";
const TO_LAST_ROW = "\x1b[9999;1H";
const RELEASE = `${SAVE_CURSOR}\x1b[r${TO_LAST_ROW}\x1b[2K${RESTORE_CURSOR}`;
const MIN_ROWS = 3;

/**
 * The terminal's last row, taken out of the region that scrolls. Tasks write straight to the terminal at any moment,
 * so a line drawn at the cursor could not be erased in time; this row is never in their way.
 */
export class BottomRow {
  #relay: StderrRelay | undefined;
  #text = "";
  /** Whether the row has been on the screen. */
  shown = false;

  constructor() {
    process.on("SIGWINCH", this.#reserve).on("SIGCONT", this.#take).on("SIGTSTP", this.#suspend);
    this.#take();
  }

  show(text: string): void {
    if (text === this.#text) return;
    this.#text = text;
    this.#relay?.write(this.#drawing());
  }

  async close(): Promise<void> {
    process.off("SIGWINCH", this.#reserve).off("SIGCONT", this.#take).off("SIGTSTP", this.#suspend);
    await this.#release();
  }

  #drawing(): string {
    // The last column stays empty: some terminals scroll when it is written.
    const text = clip(this.#text, terminalSize(process.stderr).columns - 1);
    return `${SAVE_CURSOR}${TO_LAST_ROW}\x1b[m${text}\x1b[K${RESTORE_CURSOR}`;
  }

  #release(): Promise<void> | undefined {
    const relay = this.#relay;
    this.#relay = undefined;
    return relay?.close();
  }

  readonly #take = (): void => {
    if (this.#relay || terminalSize(process.stderr).rows < MIN_ROWS || !terminalIsFree()) return;
    try {
      this.#relay = new StderrRelay(RELEASE);
    } catch {
      return;
    }
    this.shown = true;
    this.#reserve();
  };

  /** A terminal forgets its scrolling region when it is resized, and may leave the old row above the new one. */
  readonly #reserve = (): void => {
    const region = `${SAVE_CURSOR}\x1b[1;${terminalSize(process.stderr).rows - 1}r${RESTORE_CURSOR}`;
    this.#relay?.write(`${MAKE_ROOM}${ERASE_BELOW}${region}${this.#drawing()}`);
  };

  readonly #suspend = async (): Promise<void> => {
    await this.#release();
    // Listening has replaced what Ctrl-Z does by default.
    if (process.listenerCount("SIGTSTP") <= 1) process.kill(process.pid, "SIGSTOP");
  };
}
