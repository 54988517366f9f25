import type { BinaryCdr } from "../format/binary_cdr.ts";
import { FileEncoder } from "../format/file_encoder.ts";
import { FileTypes } from "../format/file_types.ts";
import { Frames } from "../format/frames.ts";
import { MAX_RECORD_SIZE } from "../format/layout.ts";
import { decodeRecord } from "../format/record.ts";

function asJson(_: string, value: unknown): unknown {
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (typeof value === "number" && !Number.isFinite(value)) return String(value);
  if (value instanceof Uint8Array) return value.toBase64();
  return value instanceof Map ? Object.fromEntries(value) : value;
}

/** Turns binary records into lines for a text stream, by reading them as a file's reader would. */
export class BinaryLines {
  readonly #encoder = new FileEncoder();
  readonly #frames = new Frames();
  readonly #types = new FileTypes();

  /** JSON in printable ASCII, which every character set has. */
  lineOf(cdr: BinaryCdr): string {
    let line = "";
    this.#encoder.cdr(cdr);
    this.#frames.add(this.#encoder.take());
    for (let bytes = this.#frames.next(MAX_RECORD_SIZE); bytes !== null; bytes = this.#frames.next(MAX_RECORD_SIZE)) {
      const record = decodeRecord(bytes);
      this.#types.learn(record);
      if (record.binaryCdr !== undefined) line = JSON.stringify(this.#types.decode(record.binaryCdr).value, asJson);
    }
    return line.replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
  }
}
