/** Every address of `host`. `localhost` is both loopbacks, whatever the hosts file says. */
export async function resolveHost(host: string): Promise<string[]> {
  if (host === "localhost") return ["127.0.0.1", "::1"];
  const bare = host.replace(/^\[(.*)\]$/, "$1");
  if (/^\d+(\.\d+){3}$|:.*:/.test(bare)) return [bare];
  // The system's resolver, since clusters name their nodes through NIS, LDAP or Slurm as often as through DNS.
  const found = await Bun.dns.lookup(bare, { backend: "system" });
  return [...new Set(found.map(({ address }) => address))];
}

export function formatAddress(host: string, port: number): string {
  const plain = host.replace(/^::ffff:(?=\d+\.)/, "");
  return /^[^[].*:/.test(plain) ? `[${plain}]:${port}` : `${plain}:${port}`;
}

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d+){3}|\[?::1\]?)$/.test(host);
}

/** The host to bind for every interface of both families. */
export const EVERY_INTERFACE = "*";

export function isWildcard(host: string): boolean {
  return [EVERY_INTERFACE, "0.0.0.0", "::", "[::]"].includes(host);
}
