import { RECORD_TAG } from "./layout.ts";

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

  /** The chunk must not be changed afterwards. */
  add(chunk: Uint8Array): void {
    this.#later.push(chunk);
    this.#held += chunk.length;
  }

  /** The content of the next record, or null if more bytes are needed. It throws if there is none at `end`. */
  next(limit: number): Uint8Array | null {
    if (this.#held < this.#needed) return null;
    if (this.#bytes.length - this.#position < this.#needed) this.#join();
    const bytes = this.#bytes;
    let position = this.#position;
    if (bytes[position++] !== RECORD_TAG) throw new Error("no record begins here");
    let length = 0;
    for (let shift = 0, byte = 0x80; byte >= 0x80; shift += 7) {
      if (shift === 70) throw new Error("the record's length is not a number");
      if (position === bytes.length) return this.#need(position + 1, limit);
      byte = bytes[position++];
      length += (byte & 0x7f) * 2 ** shift;
    }
    if (length > limit) {
      throw new Error(`the record claims ${length} bytes, and the limit is ${limit}`);
    }
    if (position + length > bytes.length) return this.#need(position + length, limit);
    const size = position + length - this.#position;
    this.start = this.end;
    this.#advance(size);
    return bytes.subarray(position, position + length);
  }

  /** Whether there are bytes that are not yet a record. */
  get pending(): boolean {
    return this.#held > 0;
  }

  /** The byte at `end`, once `next` has looked at it. */
  get nextByte(): number | undefined {
    return this.#bytes[this.#position];
  }

  /** Gives up the record at this offset, which is `start` or `end`, and moves to the next byte that could begin one. */
  abandon(offset: number): void {
    this.#advance(offset - this.end);
    if (this.#later.length > 0) this.#join();
    const next = this.#bytes.indexOf(RECORD_TAG, this.#position + 1);
    this.#advance((next === -1 ? this.#bytes.length : next) - this.#position);
  }

  #advance(size: number): void {
    this.end += size;
    this.#position += size;
    this.#held -= size;
    this.#needed = 1;
  }

  #need(end: number, limit: number): Uint8Array | null {
    this.#needed = end - this.#position;
    return this.next(limit);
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
