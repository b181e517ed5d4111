import { join } from "node:path";
import type { Sandbox } from "./sandbox.ts";
import { until } from "./until.ts";

const PROMPT = "ready>";

/** A real terminal, tmux on a private socket, with a shell in the sandbox. It ends with the sandbox. */
export class Terminal {
  private constructor(readonly box: Sandbox) {}

  static async open(box: Sandbox, { columns = 100, rows = 24 } = {}): Promise<Terminal> {
    const terminal = new Terminal(box);
    const size = ["-x", String(columns), "-y", String(rows)];
    const conf = box.write(join(box.root, "tmux.conf"), "set -g status off\nset -g default-terminal tmux-256color\n");
    const shell = ["env", `PS1=${PROMPT} `, `PATH=${box.env.PATH}`, "/bin/sh", "-i"];
    await terminal.#tmux("-f", conf, "new-session", "-d", ...size, ...shell);
    await terminal.shows(PROMPT);
    return terminal;
  }

  /** Types a line and Enter. */
  async type(line: string): Promise<void> {
    await this.#tmux("send-keys", "-l", "--", line.replace(/;$/, "\\;"), ";", "send-keys", "Enter");
  }

  /** Presses keys by tmux's names, such as `q`, `C-c` or `Tab`. */
  async press(...keys: string[]): Promise<void> {
    await this.#tmux("send-keys", ...keys);
  }

  async resize(columns: number, rows: number): Promise<void> {
    await this.#tmux("resize-window", "-x", String(columns), "-y", String(rows));
  }

  /** What is on the screen, with or without what has scrolled off it and the escapes that colour it. */
  async screen({ history = false, colours = false } = {}): Promise<string> {
    const text = await this.#tmux("capture-pane", "-p", ...(history ? ["-S", "-"] : []), ...(colours ? ["-e"] : []));
    return text.trimEnd();
  }

  /** Waits until the screen shows `expected`, and returns the screen. */
  shows(expected: string | RegExp): Promise<string> {
    let screen = "";
    const look = async () => {
      screen = await this.screen();
      return (typeof expected === "string" ? screen.includes(expected) : expected.test(screen)) ? screen : "";
    };
    return until(look, { what: () => `${expected} on this screen:\n${screen}` });
  }

  /** Waits until the last thing on the screen is an empty prompt. */
  prompt(): Promise<string> {
    return this.shows(new RegExp(`${PROMPT}$`));
  }

  /** Whether the main screen is showing, with its cursor and all of its rows scrolling. */
  async isRestored(): Promise<boolean> {
    const format = "#{alternate_on} #{cursor_flag} #{wrap_flag} #{scroll_region_lower} #{pane_height}";
    const [alternate, cursor, wrap, lower, height] = (await this.#tmux("display", "-p", format)).split(" ").map(Number);
    return !alternate && !!cursor && !!wrap && lower === Number(height) - 1;
  }

  async #tmux(...args: string[]): Promise<string> {
    const socket = join(this.box.root, "tmux.socket");
    const { code, stdout, stderr } = await this.box.spawn(["tmux", "-u", "-S", socket, ...args]).exited;
    if (code !== 0) throw new Error(`tmux ${args.join(" ")}: ${stderr}`);
    return stdout;
  }
}
