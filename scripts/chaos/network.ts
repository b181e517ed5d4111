import { networkInterfaces } from "node:os";

const SUBNET = "198.51.100";
export const HEAD_ADDRESS = `${SUBNET}.1`;

/** A network namespace with a cable to the head. */
export interface Host {
  address: string;
  /** Goes before a command to run it there. */
  enter: string[];
}

/** Which packets to stop. `in` is towards the head. */
export interface Obstacle {
  link: { host: Host } | { port: number };
  directions: ("in" | "out")[];
  /** Answer with a reset, rather than with silence. */
  reset: boolean;
}

async function run(command: string[], input: string): Promise<void> {
  const child = Bun.spawn(command, { stdin: Buffer.from(input), stdout: "ignore", stderr: "pipe" });
  if ((await child.exited) !== 0) throw new Error(`${command[0]} failed: ${await child.stderr.text()}`);
}

/** Makes this namespace the head of a network of `count` hosts. */
export async function buildNetwork(count: number): Promise<Host[]> {
  if (process.ppid !== 1 || Object.keys(networkInterfaces()).length > 0) {
    throw new Error("A trial runs only in namespaces of its own");
  }
  const hosts = Array.from({ length: count }, (_, i) => ({ name: `host${i}`, address: `${SUBNET}.${i + 10}` }));
  const cables = hosts.map(
    ({ name, address }) => `
      ip netns add ${name}
      ip link add ${name} master lan up type veth peer name eth0 netns ${name}
      ip -n ${name} address add ${address}/24 dev eth0
      ip -n ${name} link set eth0 up`,
  );
  await run(
    ["sh", "-e"],
    `mount -t tmpfs none /run
     ip link set lo up
     ip link add lan up address 02:00:00:00:00:01 type bridge
     ip address add ${HEAD_ADDRESS}/24 dev lan ${cables.join("")}`,
  );
  return hosts.map(({ name, address }) => ({ address, enter: ["nsenter", `--net=/run/netns/${name}`] }));
}

let tables = 0;

/** Returns the function that clears the way again. Each obstacle has a table of its own, so they may overlap. */
export async function obstruct({ link, directions, reset }: Obstacle): Promise<() => Promise<void>> {
  const table = `inet obstacle${++tables}`;
  const verdict = reset ? "meta l4proto tcp reject with tcp reset" : "drop";
  const rules = directions.map((direction) => {
    const inward = direction === "in";
    const match =
      "port" in link
        ? `tcp ${inward ? "dport" : "sport"} ${link.port}`
        : `ip ${inward ? "saddr" : "daddr"} ${link.host.address}`;
    // A reset must get through the obstacle that sent it.
    const pass = reset ? "tcp flags & rst == rst accept;" : "";
    return `chain ${direction}ward { type filter hook ${direction}put priority 0; ${pass} ${match} ${verdict}; }`;
  });
  await run(["nft", "-f", "-"], `table ${table} {\n${rules.join("\n")}\n}`);
  return () => run(["nft", "-f", "-"], `delete table ${table}`);
}
