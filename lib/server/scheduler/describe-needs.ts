import type { Needs } from "../../task/spec.ts";
import { formatDuration } from "../../units/duration.ts";
import { formatSize } from "../../units/size.ts";

/** Such as `4 cores, 2 GB of memory`. */
export function describeNeeds({ cores, memoryBytes, gpus, timeoutMs }: Needs): string {
  return [
    cores && `${cores} ${cores === 1 ? "core" : "cores"}`,
    memoryBytes && `${formatSize(memoryBytes)} of memory`,
    gpus && `${gpus} ${gpus === 1 ? "GPU" : "GPUs"}`,
    timeoutMs && `up to ${formatDuration(timeoutMs)} to run`,
  ]
    .filter(Boolean)
    .join(", ");
}
