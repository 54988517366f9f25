import { Frames } from "./frames.ts";
import { MAX_RECORD_SIZE } from "./layout.ts";
import { checkFields, decodeRecord } from "./record.ts";

/** The part of a binary file that is whole. */
export interface WholeRecords {
  /** Where the last whole record ends. It is 0 if not even the header is whole. */
  readonly end: number;
  readonly cdrs: number;
  /** Whether the last whole record is the footer. */
  readonly hasFooter: boolean;
}

/**
 * Reads a file that a crash left behind, up to its first record that is cut short or malformed. An error in reading is
 * thrown, and never taken for the end. The chunks must not be reused.
 *
 * After a loss of power, zeros may stand for the bytes that were never stored. The format has no checksum, so zeros
 * that begin inside the last value of a binary CDR are taken for its content: to drop it could lose a record that was
 * acknowledged. Text that ends in NUL is dropped only if more zeros follow it.
 */
export async function wholeRecords(chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Promise<WholeRecords> {
  const frames = new Frames();
  let whole: WholeRecords = { end: 0, cdrs: 0, hasFooter: false };
  let ifZerosFollow = whole;
  for await (const chunk of chunks) {
    frames.add(chunk);
    try {
      for (let bytes = frames.next(MAX_RECORD_SIZE); bytes !== null; bytes = frames.next(MAX_RECORD_SIZE)) {
        const { binaryCdr, stringCdr, footer, timestamp } = decodeRecord(bytes);
        if (binaryCdr !== undefined) checkFields(binaryCdr.bytes);
        const before = whole;
        const cdrs = whole.cdrs + Number(binaryCdr !== undefined) + Number(stringCdr !== undefined);
        whole = { end: frames.end, cdrs, hasFooter: footer === true };
        ifZerosFollow = timestamp === undefined && stringCdr?.endsWith("\0") ? before : whole;
      }
    } catch {
      return frames.end === whole.end && frames.nextByte === 0 ? ifZerosFollow : whole;
    }
  }
  return whole;
}
