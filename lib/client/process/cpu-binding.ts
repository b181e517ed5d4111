import { ArgumentError } from "../../errors.ts";
import { allowedCpus } from "../offer.ts";

/** Hands out the least busy CPUs, and pins commands to them. */
export class CpuBinding {
  private readonly taskset = Bun.which("taskset", { PATH: `${process.env.PATH}:/usr/bin:/bin` });
  private readonly loads = new Map(allowedCpus().map((cpu) => [cpu, 0]));

  constructor(private readonly slots: number) {
    if (!this.taskset || this.loads.size === 0) {
      throw new ArgumentError("--cpu-bind needs Linux and its taskset program (from util-linux)");
    }
  }

  /** A task that asks for no cores gets one slot's share of them. */
  take(cores: number | undefined): { prefix: string[]; release(): void } {
    const wanted = cores || Math.max(1, Math.floor(this.loads.size / this.slots));
    const cpus = [...this.loads]
      .sort(([, a], [, b]) => a - b)
      .slice(0, Math.ceil(wanted))
      .map(([cpu]) => cpu);
    // In whole thousandths, so that what is taken away again leaves exactly nothing.
    const share = Math.ceil((1000 * wanted) / cpus.length);
    const load = (change: number): void => {
      for (const cpu of cpus) this.loads.set(cpu, (this.loads.get(cpu) as number) + change);
    };
    load(share);
    return { prefix: [this.taskset as string, "-c", cpus.join(",")], release: () => load(-share) };
  }
}
