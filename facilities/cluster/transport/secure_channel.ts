// A one-way channel over TCP between two holders of the cluster's secret. Each side proves that it has the secret, on
// fresh nonces, and all that follows is encrypted and numbered with AES-256-GCM:
//
//   sender:   MAGIC, nonce
//   receiver: nonce, proof
//   sender:   proof, and then frames, each a length and the sealed texts
//   receiver: one byte for each frame

import { Buffer } from "node:buffer";
import { createCipheriv, createDecipheriv, createHmac, randomBytes, timingSafeEqual } from "node:crypto";

const MAGIC = Buffer.from("ceratops-link/1\n");
const [NONCE, PROOF, TAG] = [16, 32, 16];
/** Bytes in one frame. */
export const LARGEST_FRAME = 64 * 2 ** 20;

/** What of a connection the channel uses. */
export interface Wire {
  read(buffer: Uint8Array): Promise<number | null>;
  write(bytes: Uint8Array): Promise<number>;
}

async function readExactly(wire: Wire, length: number): Promise<Buffer> {
  const bytes = Buffer.allocUnsafe(length);
  for (let at = 0; at < length;) {
    const count = await wire.read(bytes.subarray(at));
    if (count === null) throw new Error("the connection was closed");
    at += count;
  }
  return bytes;
}

async function writeWhole(wire: Wire, ...parts: Uint8Array[]): Promise<void> {
  const bytes = Buffer.concat(parts);
  for (let at = 0; at < bytes.length;) at += await wire.write(bytes.subarray(at));
}

function derive(secret: Uint8Array, purpose: "sender" | "receiver" | "key", nonces: Buffer[]): Buffer {
  return createHmac("sha256", secret).update(Buffer.concat([MAGIC, ...nonces, Buffer.from(purpose)])).digest();
}

async function expectProof(wire: Wire, proof: Buffer): Promise<void> {
  if (!timingSafeEqual(await readExactly(wire, PROOF), proof)) throw new Error("it is no node of this cluster");
}

export class SecureChannel {
  #frames = 0n;

  private constructor(private readonly wire: Wire, private readonly key: Buffer) {}

  static async asSender(wire: Wire, secret: Uint8Array): Promise<SecureChannel> {
    const own = randomBytes(NONCE);
    await writeWhole(wire, MAGIC, own);
    const nonces = [own, await readExactly(wire, NONCE)];
    await expectProof(wire, derive(secret, "receiver", nonces));
    await writeWhole(wire, derive(secret, "sender", nonces));
    return new SecureChannel(wire, derive(secret, "key", nonces));
  }

  static async asReceiver(wire: Wire, secret: Uint8Array): Promise<SecureChannel> {
    if (!MAGIC.equals(await readExactly(wire, MAGIC.length))) throw new Error("it is no Ceratops node");
    const nonces = [await readExactly(wire, NONCE), randomBytes(NONCE)];
    await writeWhole(wire, nonces[1], derive(secret, "receiver", nonces));
    await expectProof(wire, derive(secret, "sender", nonces));
    return new SecureChannel(wire, derive(secret, "key", nonces));
  }

  #nextIv(): Buffer {
    const iv = Buffer.alloc(12);
    iv.writeBigUInt64BE(this.#frames++, 4);
    return iv;
  }

  /** Resolves once the receiver has them. A text has no line feed, as JSON has none. */
  async send(texts: readonly string[]): Promise<void> {
    const cipher = createCipheriv("aes-256-gcm", this.key, this.#nextIv());
    const sealed = [cipher.update(Buffer.from(texts.join("\n"))), cipher.final(), cipher.getAuthTag()];
    const length = Buffer.alloc(4);
    length.writeUInt32BE(sealed.reduce((sum, part) => sum + part.length, 0));
    await writeWhole(this.wire, length, ...sealed);
    await readExactly(this.wire, 1);
  }

  async receive(): Promise<string[]> {
    const length = (await readExactly(this.wire, 4)).readUInt32BE();
    if (length < TAG || length > LARGEST_FRAME) throw new Error(`a frame has the length ${length}`);
    const sealed = await readExactly(this.wire, length);
    const decipher = createDecipheriv("aes-256-gcm", this.key, this.#nextIv(), { authTagLength: TAG });
    decipher.setAuthTag(sealed.subarray(-TAG));
    const text = Buffer.concat([decipher.update(sealed.subarray(0, -TAG)), decipher.final()]).toString();
    await writeWhole(this.wire, Buffer.of(1));
    return text.split("\n");
  }
}
