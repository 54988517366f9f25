import { createGunzip } from "node:zlib";
import { messageOf } from "../../../actors/errors.ts";

const CHUNK = 64 * 1024;
/** A piece of gzip can grow a thousandfold, and all of it is held until it is read. */
const GZIP_PIECE = 8 * 1024;
/** No binary CDR file begins with this byte, so a file that does is compressed, whatever its name. */
const GZIP_START = 0x1f;

/** The compression is damaged after the bytes that were given. */
export class GzipError extends Error {
  /** `piece` is where in the file the piece that failed begins. */
  constructor(problem: string, readonly piece: number) {
    super(`its compression is damaged: ${problem}`);
  }
}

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
async function* gunzipped(chunks: AsyncIterable<Uint8Array>, bytewiseFrom: number): AsyncGenerator<Uint8Array> {
  const output: Uint8Array[] = [];
  let failure: unknown;
  let wake = (): void => {};
  const gunzip = createGunzip().on("data", (chunk) => output.push(chunk)).on("error", (error) => failure = error);
  const closed = new Promise<void>((resolve) => gunzip.on("close", () => (resolve(), wake())));
  let position = 0;
  try {
    for await (const chunk of chunks) {
      for (let start = 0; start < chunk.length;) {
        const piece = chunk.subarray(start, start += position < bytewiseFrom ? GZIP_PIECE : 1);
        await new Promise<void>((resolve) => gunzip.write(piece, wake = () => resolve()));
        yield* output.splice(0);
        if (failure !== undefined) throw new GzipError(messageOf(failure), position);
        // zlib takes a zero after a member for padding, and stops, whatever comes after it.
        const unused = position + piece.length - gunzip.bytesWritten;
        if (unused > 0 && piece.subarray(-unused).some((byte) => byte !== 0)) {
          throw new GzipError("data follows its end", Infinity);
        }
        position += piece.length;
      }
    }
    gunzip.end();
    await closed;
    yield* output;
    if (failure !== undefined) throw new GzipError(messageOf(failure), Infinity);
  } finally {
    gunzip.destroy();
  }
}

/** zlib drops the output of the step in which it fails, so the piece that failed is tried again, a byte at a time. */
async function* salvaged(file: Deno.FsFile, chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let given = 0;
  try {
    for await (const bytes of gunzipped(chunks, Infinity)) {
      given += bytes.length;
      yield bytes;
    }
  } catch (error) {
    if (!(error instanceof GzipError) || error.piece === Infinity || !(await file.stat()).isFile) throw error;
    await file.seek(0, Deno.SeekMode.Start);
    for await (const bytes of gunzipped(chunksOf(file, () => {}), error.piece)) {
      if (given < bytes.length) yield bytes.subarray(Math.max(given, 0));
      given -= bytes.length;
    }
    throw error;
  }
}

/** The content of a file, decompressed. `onRead` gets the count of each read from the file itself. */
export async function* contentOf(file: Deno.FsFile, onRead: (count: number) => void): AsyncGenerator<Uint8Array> {
  const rest = chunksOf(file, onRead);
  const { done, value: first } = await rest.next();
  if (done) return;
  const chunks = (async function* (): AsyncGenerator<Uint8Array> {
    yield first;
    yield* rest;
  })();
  yield* first[0] === GZIP_START ? salvaged(file, chunks) : chunks;
}
