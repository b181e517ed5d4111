import { HsError } from "../errors.ts";

/** Raise it with any change to the frames or messages that the other end would misread. */
export const PROTOCOL_VERSION = 1;

const MAGIC = Buffer.from("HSWP");
const PROOF_BYTES = 32;
/** The magic and the version open a greeting in every version, so that a mismatch can be named. */
const PREFIX_BYTES = MAGIC.length + 2;
export const GREETING_BYTES = PREFIX_BYTES + PROOF_BYTES;

/** The two ends do not share a key or a protocol, so trying again cannot help. */
export class RefusedError extends HsError {}

type Role = "client" | "server";

export type Verdict =
  | { kind: "incomplete" }
  | { kind: "foreign" }
  | { kind: "version"; version: number }
  | { kind: "wrong key" }
  | { kind: "proven"; key: string };

/** What `role` sends to prove `key`. Without one it proves nothing: that is how a server refuses. */
export function greeting(role: Role, proving?: { key: string; secret: Buffer }): Buffer {
  const bytes = Buffer.alloc(GREETING_BYTES);
  MAGIC.copy(bytes);
  bytes.writeUInt16BE(PROTOCOL_VERSION, MAGIC.length);
  if (proving) proof(role, proving.key, proving.secret).copy(bytes, PREFIX_BYTES);
  return bytes;
}

/** Judges what has arrived so far from `role`, as early as it can. */
export function judgeGreeting(
  bytes: Buffer,
  role: Role,
  { keys, secret }: { keys: string[]; secret: Buffer },
): Verdict {
  if (!MAGIC.subarray(0, bytes.length).equals(bytes.subarray(0, MAGIC.length))) return { kind: "foreign" };
  if (bytes.length < PREFIX_BYTES) return { kind: "incomplete" };
  const version = bytes.readUInt16BE(MAGIC.length);
  if (version !== PROTOCOL_VERSION) return { kind: "version", version };
  if (bytes.length < GREETING_BYTES) return { kind: "incomplete" };
  const offered = bytes.subarray(PREFIX_BYTES, GREETING_BYTES);
  const key = keys.find((candidate) => equalInConstantTime(offered, proof(role, candidate, secret)));
  return key === undefined ? { kind: "wrong key" } : { kind: "proven", key };
}

/** The role keeps a client's proof from being sent back as the server's. */
function proof(role: Role, key: string, secret: Buffer): Buffer {
  return new Bun.CryptoHasher("sha256", key).update(`hs ${PROTOCOL_VERSION} ${role}`).update(secret).digest();
}

function equalInConstantTime(a: Buffer, b: Buffer): boolean {
  return a.reduce((difference, byte, i) => difference | (byte ^ (b[i] ?? 0)), 0) === 0;
}
