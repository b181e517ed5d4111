import { hostname, networkInterfaces } from "node:os";

const MAX_ADDRESSES = 8;

/** What other machines may know this one as. Nodes often cannot resolve a login node's name, so addresses follow. */
export function ownHosts(): string[] {
  const addresses = Object.values(networkInterfaces())
    .flatMap((entries) => entries ?? [])
    .filter(({ internal, address }) => !internal && !/^(fe80:|169\.254\.)/i.test(address))
    .sort((a, b) => a.family.localeCompare(b.family))
    .map(({ address }) => address);
  return [hostname(), ...addresses.slice(0, MAX_ADDRESSES)];
}
