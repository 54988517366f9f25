import { createGunzip } from "node:zlib";
import { messageOf } from "../../../actors/errors.ts";

const CHUNK = 64 * 1024;
/** A piece of gzip can grow a thousandfold, and all of it is held until it is read. */
const GZIP_PIECE = 8 * 1024;
/** No binary CDR file begins with this byte, so a file that does is compressed, whatever its name. */
const GZIP_START = 0x1f;

/** The compression is damaged after the bytes that were given. */
export class GzipError extends Error {}

async function* chunksOf(file: Deno.FsFile, onRead: (count: number) => void): AsyncGenerator<Uint8Array> {
  for (;;) {
    const chunk = new Uint8Array(CHUNK);
    const count = await file.read(chunk);
    if (count === null) return;
    onRead(count);
    yield chunk.subarray(0, count);
  }
}

/** A stream that is iterated drops what it holds when it fails, and those records come before the damage. */
async function* gunzipped(first: Uint8Array, rest: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const output: Uint8Array[] = [];
  let failure: unknown;
  let wake = (): void => {};
  const gunzip = createGunzip().on("data", (chunk) => output.push(chunk)).on("error", (error) => failure = error);
  const closed = new Promise<void>((resolve) => gunzip.on("close", () => (resolve(), wake())));
  function* drain(): Generator<Uint8Array> {
    yield* output.splice(0);
    if (failure !== undefined) throw new GzipError(`its compression is damaged: ${messageOf(failure)}`);
  }
  async function* feed(chunk: Uint8Array): AsyncGenerator<Uint8Array> {
    for (let start = 0; start < chunk.length; start += GZIP_PIECE) {
      if (gunzip.destroyed && failure === undefined) throw new GzipError("other data follows its compressed data");
      await new Promise<void>((resolve) => {
        gunzip.write(chunk.subarray(start, start + GZIP_PIECE), wake = () => resolve());
      });
      yield* drain();
    }
  }
  try {
    yield* feed(first);
    for await (const chunk of rest) yield* feed(chunk);
    gunzip.end();
    await closed;
    yield* drain();
  } finally {
    gunzip.destroy();
  }
}

/** The content of a file, decompressed. `onRead` gets the count of each read from the file itself. */
export async function* contentOf(file: Deno.FsFile, onRead: (count: number) => void): AsyncGenerator<Uint8Array> {
  const chunks = chunksOf(file, onRead);
  const { done, value: first } = await chunks.next();
  if (done) return;
  if (first[0] === GZIP_START) return yield* gunzipped(first, chunks);
  yield first;
  yield* chunks;
}
