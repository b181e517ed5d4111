const TAG = { integer: 0x02, bits: 0x03, oid: 0x06, utf8: 0x0c, utcTime: 0x17, time: 0x18, sequence: 0x30, set: 0x31 };
const ECDSA_WITH_SHA256 = "2a8648ce3d040302";
const COMMON_NAME = "550403";

/**
 * A new self-signed certificate and its private key, as PEM. Nobody verifies it: the handshake proves who is at the
 * other end. Encoded here because that takes 4 ms, and loading node:crypto alone takes 11.
 */
export async function makeCertificate(): Promise<{ cert: string; key: string }> {
  const { subtle } = crypto;
  const pair = await subtle.generateKey({ name: "ECDSA", namedCurve: "P-256" }, true, ["sign"]);
  const algorithm = sequence(oid(ECDSA_WITH_SHA256));
  const name = sequence(der(TAG.set, sequence(oid(COMMON_NAME), der(TAG.utf8, Buffer.from("hs")))));
  const always = sequence(
    der(TAG.utcTime, Buffer.from("700101000000Z")),
    der(TAG.time, Buffer.from("99991231235959Z")),
  );
  const publicKey = Buffer.from(await subtle.exportKey("spki", pair.publicKey));
  const serial = integer(crypto.getRandomValues(new Uint8Array(16)));
  const body = sequence(serial, algorithm, name, always, name, publicKey);
  const signed = new Uint8Array(await subtle.sign({ name: "ECDSA", hash: "SHA-256" }, pair.privateKey, body));
  const signature = sequence(integer(signed.subarray(0, 32)), integer(signed.subarray(32)));
  return {
    cert: pem("CERTIFICATE", sequence(body, algorithm, der(TAG.bits, Buffer.of(0), signature))),
    key: pem("PRIVATE KEY", Buffer.from(await subtle.exportKey("pkcs8", pair.privateKey))),
  };
}

function der(tag: number, ...parts: Uint8Array[]): Buffer<ArrayBuffer> {
  const size = parts.reduce((sum, part) => sum + part.length, 0);
  const length = size < 0x80 ? [size] : size < 0x100 ? [0x81, size] : [0x82, size >> 8, size & 0xff];
  return Buffer.concat([Buffer.of(tag, ...length), ...parts]);
}

function sequence(...parts: Uint8Array[]): Buffer<ArrayBuffer> {
  return der(TAG.sequence, ...parts);
}

function oid(hex: string): Buffer {
  return der(TAG.oid, Buffer.from(hex, "hex"));
}

/** DER integers are signed, and take no more bytes than they need. */
function integer(unsigned: Uint8Array): Buffer {
  const digits = unsigned.subarray(unsigned.findIndex((byte) => byte !== 0));
  return der(TAG.integer, (digits[0] ?? 0) < 0x80 ? Buffer.of() : Buffer.of(0), digits);
}

function pem(label: string, bytes: Buffer): string {
  return `-----BEGIN ${label}-----\n${bytes.toString("base64").replace(/.{1,64}/g, "$&\n")}-----END ${label}-----\n`;
}
