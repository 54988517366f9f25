import { Frames } from "./frames.ts";
import { MAX_RECORD_SIZE } from "./layout.ts";
import { decodeRecord } from "./record.ts";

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
 */
export async function wholeRecords(chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Promise<WholeRecords> {
  const frames = new Frames(MAX_RECORD_SIZE);
  const whole = { end: 0, cdrs: 0, hasFooter: false };
  for await (const chunk of chunks) {
    frames.add(chunk);
    try {
      for (let bytes = frames.next(); bytes !== null; bytes = frames.next()) {
        const { binaryCdr, stringCdr, footer } = decodeRecord(bytes);
        whole.end = frames.end;
        whole.cdrs += Number(binaryCdr !== undefined) + Number(stringCdr !== undefined);
        whole.hasFooter = footer === true;
      }
    } catch {
      break;
    }
  }
  return whole;
}
