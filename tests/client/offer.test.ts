import { describe, expect, test } from "bun:test";
import { cgroupLimits } from "../../lib/client/cgroup.ts";
import { findOffer } from "../../lib/client/offer.ts";
import { Prefetch } from "../../lib/client/prefetch.ts";
import { slotsWithinProcessLimit } from "../../lib/client/process-limits.ts";
import { defaultClientSettings } from "../../lib/client/settings.ts";
import { sandbox } from "../support/sandbox.ts";

const NO_LIMITS = { cores: Infinity, memoryBytes: Infinity, freeProcesses: Infinity };
const MIB = 1024 * 1024;
const offer = (env: object, settings = {}, cgroup = {}) =>
  findOffer({ ...defaultClientSettings("/site"), slots: 0, ...settings }, env, { ...NO_LIMITS, ...cgroup });

test.each([
  [{ SLURM_CPUS_ON_NODE: "1", SLURM_MEM_PER_NODE: "100" }, {}, { slots: 1, cores: 1, memoryBytes: 100 * MIB }],
  [{ SLURM_CPUS_ON_NODE: "3", SLURM_MEM_PER_CPU: "10" }, {}, { memoryBytes: 30 * MIB }],
  [{ SLURM_MEM_PER_NODE: "100" }, { cores: 0.5, memoryBytes: MIB }, { cores: 1, memoryBytes: MIB }],
])("a node with %j and limits %j offers %j", (env, cgroup, expected) => {
  expect(offer(env, {}, cgroup)).toMatchObject(expected);
});

test("variables that set no limit leave the whole node", () => {
  expect(offer({ SLURM_MEM_PER_NODE: "0", SLURM_CPUS_ON_NODE: "many" })).toEqual(offer({}));
});

describe("GPUs", () => {
  test.each([
    [{ CUDA_VISIBLE_DEVICES: "2, 5,GPU-ab12" }, undefined, ["2", "5", "GPU-ab12"]],
    [{ CUDA_VISIBLE_DEVICES: "1,-1,2" }, undefined, ["1"]],
    [{ CUDA_VISIBLE_DEVICES: "NoDevFiles" }, undefined, []],
    [{ CUDA_VISIBLE_DEVICES: "", ROCR_VISIBLE_DEVICES: "0" }, undefined, []],
    [{ ROCR_VISIBLE_DEVICES: "3" }, undefined, ["3"]],
    [{ SLURM_JOB_ID: "1", SLURM_GPUS_ON_NODE: "2" }, undefined, ["0", "1"]],
    [{ CUDA_VISIBLE_DEVICES: "4,6" }, 1, ["4"]],
    [{}, 2, ["0", "1"]],
  ])("with %j and a count of %p are %j", (env, gpus, expected) => {
    expect(offer(env, { gpus }).gpus).toEqual(expected);
  });

  test("beyond those that are visible are refused", () => {
    expect(() => offer({ CUDA_VISIBLE_DEVICES: "4" }, { gpus: 2 })).toThrow("CUDA_VISIBLE_DEVICES names only 1");
  });
});

describe("control groups", () => {
  function limits(membership: string, files: Record<string, string>) {
    const box = sandbox();
    for (const [name, content] of Object.entries(files)) box.write(name, `${content}\n`);
    return cgroupLimits(membership, box.cwd);
  }

  test("of version 2 give the tightest limit on the way up", () => {
    const step = { "job/step/cpu.max": "max 100000", "job/step/memory.max": "900", "job/step/pids.max": "max" };
    const job = {
      "job/cpu.max": "250000 100000",
      "job/memory.max": "1000",
      "job/pids.max": "50",
      "job/pids.current": "8",
    };
    expect(limits("0::/job/step\n", { ...step, ...job })).toEqual({ cores: 2.5, memoryBytes: 900, freeProcesses: 42 });
  });

  test("of version 1 are read by controller", () => {
    const cpu = { "cpu,cpuacct/a/cpu.cfs_quota_us": "-1", "cpu,cpuacct/a/cpu.cfs_period_us": "100000" };
    const root = { "cpu,cpuacct/cpu.cfs_quota_us": "300000", "cpu,cpuacct/cpu.cfs_period_us": "100000" };
    const files = { ...cpu, ...root, "memory/b/memory.limit_in_bytes": "4096" };
    expect(limits("4:cpu,cpuacct:/a\n3:memory:/b\n", files)).toEqual({ ...NO_LIMITS, cores: 3, memoryBytes: 4096 });
  });

  test("that allow few processes leave fewer slots, but at least one", () => {
    expect([52, 0].map((free) => slotsWithinProcessLimit(20, free))).toEqual([10, 1]);
  });
});

test.each([
  [undefined, 0, 0],
  [2, 0, 200],
  [10, 50, 80],
  [1000, 0, 0],
  [500, 200, 4],
  [0.001, 0, 4096],
])("four slots with tasks of %p ms and a round trip of %p ms fetch %p ahead", (slotMs, roundTripMs, size) => {
  const prefetch = new Prefetch(4);
  if (slotMs) prefetch.record(slotMs);
  expect(prefetch.size(roundTripMs)).toBe(size);
});
