import { RECORD_TAG } from "./layout.ts";

/** A file is damaged from this offset. The message says how. */
export class DamageError extends Error {
  override name = "DamageError";

  constructor(readonly offset: number, message: string) {
    super(message);
  }
}

/** Cuts the bytes of a binary file into its records, as they arrive. It holds one record and one chunk at most. */
export class Frames {
  /** Where in the file the record that `next` gave last begins, with its tag and length. */
  start = 0;
  /** Where it ends. */
  end = 0;
  #bytes: Uint8Array = new Uint8Array();
  #position = 0;
  /** Chunks are joined only once they complete a record, so a false length takes no memory of itself. */
  #later: Uint8Array[] = [];
  #held = 0;
  #needed = 1;
  readonly #limit: number;

  constructor(limit: number) {
    this.#limit = limit;
  }

  /** The chunk must not be changed afterwards. */
  add(chunk: Uint8Array): void {
    this.#later.push(chunk);
    this.#held += chunk.length;
  }

  /** The content of the next record, or null if more bytes are needed. */
  next(): Uint8Array | null {
    if (this.#held < this.#needed) return null;
    if (this.#bytes.length - this.#position < this.#needed) this.#join();
    const bytes = this.#bytes;
    let position = this.#position;
    if (bytes[position++] !== RECORD_TAG) throw new DamageError(this.end, "no record begins here");
    let length = 0;
    for (let shift = 0, byte = 0x80; byte >= 0x80; shift += 7) {
      if (shift === 70) throw new DamageError(this.end, "the record's length is not a number");
      if (position === bytes.length) return this.#need(position + 1);
      byte = bytes[position++];
      length += (byte & 0x7f) * 2 ** shift;
    }
    if (length > this.#limit) {
      throw new DamageError(this.end, `the record claims ${length} bytes, and the limit is ${this.#limit}`);
    }
    if (position + length > bytes.length) return this.#need(position + length);
    const size = position + length - this.#position;
    this.start = this.end;
    this.end += size;
    this.#position += size;
    this.#held -= size;
    this.#needed = 1;
    return bytes.subarray(position, position + length);
  }

  /** Call it at the end of the file. */
  finish(): void {
    if (this.#held > 0) throw new DamageError(this.end, "the file ends inside a record");
  }

  #need(end: number): Uint8Array | null {
    this.#needed = end - this.#position;
    return this.next();
  }

  #join(): void {
    const joined = new Uint8Array(this.#held);
    let filled = 0;
    for (const part of [this.#bytes.subarray(this.#position), ...this.#later]) {
      joined.set(part, filled);
      filled += part.length;
    }
    [this.#bytes, this.#position, this.#later] = [joined, 0, []];
  }
}
