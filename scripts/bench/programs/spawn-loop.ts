// The least that a Bun program can do to run PROGRAM for each line of its input, SLOTS at a time.
const [slots, program = ""] = process.argv.slice(2);
const lines = (await Bun.stdin.text()).trimEnd().split("\n").values();

async function work(): Promise<void> {
  for (const line of lines) {
    const status = await Bun.spawn([program, line], { stdio: ["ignore", "inherit", "inherit"] }).exited;
    if (status !== 0) process.exitCode = 1;
  }
}

await Promise.all(Array.from({ length: Number(slots) }, work));

export {};
