import { writeFully } from "../../system/write-fully.ts";
import { type TerminalSize, terminalSize } from "../terminal-size.ts";

/** The alternate screen, with no cursor and no wrapping. */
const ENTER = "\x1b[?1049h\x1b[?25l\x1b[?7l";
const LEAVE = "\x1b[?7h\x1b[?25h\x1b[?1049l";
const CTRL_C = "\x03";
const CTRL_D = "\x04";
const CTRL_Z = "\x1a";
const QUIT_KEYS = ["q", "Q", CTRL_C, CTRL_D];

/** Takes over the terminal until `close`, or until the process exits. */
export class FullScreen {
  #open = false;

  constructor(
    private readonly render: (size: TerminalSize) => string[],
    private readonly onQuit: () => void,
  ) {
    process.on("SIGWINCH", this.draw).on("SIGCONT", this.#enter).on("exit", this.#leave);
    if (process.stdin.isTTY) process.stdin.on("data", this.#onKeys).on("end", onQuit).on("error", onQuit);
    this.#enter();
  }

  /** Overwrites row by row, since clearing the screen first would flicker. */
  readonly draw = (): void => {
    if (!this.#open) return;
    const size = terminalSize(process.stdout);
    const lines = this.render(size);
    const rows = Array.from({ length: size.rows }, (_, row) => `\x1b[${row + 1};1H\x1b[2K${lines[row] ?? ""}`);
    this.#write(rows.join(""));
  };

  close(): void {
    this.#leave();
    process.off("SIGWINCH", this.draw).off("SIGCONT", this.#enter).off("exit", this.#leave);
    if (process.stdin.isTTY) process.stdin.off("data", this.#onKeys).pause();
  }

  readonly #enter = (): void => {
    if (this.#open) return;
    this.#open = true;
    if (process.stdin.isTTY) process.stdin.setRawMode(true);
    this.#write(ENTER);
    this.draw();
  };

  readonly #leave = (): void => {
    if (!this.#open) return;
    this.#open = false;
    this.#write(LEAVE);
    if (process.stdin.isTTY) process.stdin.setRawMode(false);
  };

  readonly #onKeys = (keys: Buffer): void => {
    if (QUIT_KEYS.some((key) => keys.includes(key))) {
      this.onQuit();
    } else if (keys.includes(CTRL_Z)) {
      this.#leave();
      process.kill(process.pid, "SIGTSTP");
    }
  };

  #write(text: string): void {
    try {
      writeFully(1, text);
    } catch {
      // The terminal has been closed.
      this.onQuit();
    }
  }
}
