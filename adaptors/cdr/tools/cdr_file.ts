import { CeratopsError, messageOf } from "../../../actors/errors.ts";
import { FileTypes } from "../format/file_types.ts";
import { Frames } from "../format/frames.ts";
import { type CdrHeader, type CdrTime, MAX_RECORD_SIZE, RECORD_TAG } from "../format/layout.ts";
import { decodeRecord, type FileRecord } from "../format/record.ts";
import type { CdrValue } from "../format/value_decoder.ts";
import { contentOf, GzipError } from "./file_bytes.ts";

/** A CDR that was read from a file. */
export interface CdrRecord {
  /** The full name of its message type, or null for a text CDR, whose value is `{ text }`. */
  readonly type: string | null;
  readonly value: CdrValue;
  /** The fields of its type, set or not, except those that hold a single message. */
  readonly fields: readonly string[];
  /** When its batch was written, or null if the file does not say. */
  readonly time: CdrTime | null;
  /** Where it begins in the file, after decompression. */
  readonly offset: number;
}

/** Part of a file cannot be read. */
export class CdrDamageError extends CeratopsError {
  override name = "CdrDamageError";

  /** The offset counts the bytes after decompression. */
  constructor(readonly path: string, readonly offset: number, problem: string) {
    super("invalid", `Cannot read ${path} at offset ${offset}: ${problem}`);
  }
}

export interface CdrFileOptions {
  /** The largest record to take, in bytes. By default, 64 MiB. */
  readonly sizeLimit?: number;
  /** Is told of damage, which is then skipped. Without it, damage is thrown. */
  onDamage?(error: CdrDamageError): void;
}

const TEXT_FIELDS = Object.freeze(["text"]);
/** In the search for a record after damage, most lengths are false, and waiting for a great one would take memory. */
const SEARCH_LIMIT = 1024 * 1024;

/** The library words these for its own authors. */
function problemOf(error: unknown): string {
  const message = messageOf(error);
  if (message.startsWith("index out of range")) return "a field is longer than its message";
  return error instanceof TypeError && /encoded data/.test(message) ? "a string is not UTF-8" : message;
}

/** A binary CDR file, plain or gzipped. Iterating it reads its CDRs in order, and holds little more than one of them. */
export class CdrFile implements AsyncIterable<CdrRecord> {
  readonly #options: CdrFileOptions;
  #header: CdrHeader | null = null;
  #hasFooter = false;
  #bytesRead = 0;

  constructor(readonly path: string, options: CdrFileOptions = {}) {
    this.#options = options;
  }

  /** It is null until it is read, which is before the first CDR. */
  get header(): CdrHeader | null {
    return this.#header;
  }

  /** Whether the last record that was read is the footer. A file without one is still open, or was cut short. */
  get hasFooter(): boolean {
    return this.#hasFooter;
  }

  /** How far the file is read, before decompression. */
  get bytesRead(): number {
    return this.#bytesRead;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<CdrRecord> {
    using file = await Deno.open(this.path);
    const reading: Reading = { frames: new Frames(), types: new FileTypes(), time: null, searching: false };
    const { frames } = reading;
    let gzipProblem: string | undefined;
    [this.#header, this.#hasFooter, this.#bytesRead] = [null, false, 0];
    try {
      for await (const chunk of contentOf(file, (count) => this.#bytesRead += count)) {
        frames.add(chunk);
        for (const cdr of this.#cdrs(reading)) yield cdr;
      }
    } catch (error) {
      if (!(error instanceof GzipError)) throw error;
      gzipProblem = error.message;
    }
    if (gzipProblem !== undefined) return this.#damaged(frames.end, gzipProblem);
    if (frames.end === 0 && !frames.pending) return this.#damaged(0, "the file is empty");
    // The last length may be the damage, with whole records behind it.
    while (frames.pending) {
      this.#lose(reading, frames.end, "the file ends inside a record");
      yield* this.#cdrs(reading);
    }
  }

  *#cdrs(reading: Reading): Generator<CdrRecord> {
    for (let record = this.#nextRecord(reading); record !== null; record = this.#nextRecord(reading)) {
      const offset = reading.frames.start;
      let cdr: CdrRecord | undefined;
      try {
        // Files that were joined end to end each number their descriptors afresh.
        if (record.header !== undefined) [this.#header, reading.types] = [record.header, new FileTypes()];
        const time = reading.time = record.timestamp ?? reading.time;
        this.#hasFooter = record.footer === true;
        reading.types.learn(record);
        if (record.binaryCdr !== undefined) {
          const { type, value, fields } = reading.types.decode(record.binaryCdr);
          cdr = { type, value, fields, time, offset };
        }
      } catch (error) {
        this.#damaged(offset, problemOf(error));
      }
      if (cdr !== undefined) yield cdr;
      if (record.stringCdr === undefined) continue;
      yield { type: null, value: { text: record.stringCdr }, fields: TEXT_FIELDS, time: reading.time, offset };
    }
  }

  #nextRecord(reading: Reading): FileRecord | null {
    const { frames } = reading;
    for (;;) {
      const offset = frames.end;
      try {
        const bytes = frames.next(reading.searching ? SEARCH_LIMIT : this.#options.sizeLimit ?? MAX_RECORD_SIZE);
        if (bytes === null) return null;
        const record = decodeRecord(bytes);
        // A nested message looks much like a header, which would put the file's descriptors out of use.
        if (reading.searching && record.header !== undefined) {
          frames.abandon(offset);
          continue;
        }
        reading.searching = false;
        return record;
      } catch (error) {
        this.#lose(reading, offset, problemOf(error));
      }
    }
  }

  /** Reports damage that hides where the next record begins, and starts the search for it. */
  #lose(reading: Reading, offset: number, problem: string): void {
    const isForeign = offset === 0 && reading.frames.nextByte !== RECORD_TAG && reading.frames.end === 0;
    if (!reading.searching) this.#damaged(offset, isForeign ? "it is not a binary CDR file" : problem);
    reading.searching = true;
    // What is skipped may have held a later timestamp.
    reading.time = null;
    reading.frames.abandon(offset);
  }

  #damaged(offset: number, problem: string): void {
    const error = new CdrDamageError(this.path, offset, problem);
    if (this.#options.onDamage === undefined) throw error;
    this.#options.onDamage(error);
  }
}

/** The state of one pass through a file. */
interface Reading {
  readonly frames: Frames;
  types: FileTypes;
  time: CdrTime | null;
  /** Whether it is looking for the next record after damage. */
  searching: boolean;
}
