// What the writer and recovery need of a file's format, whether text or binary.

import { Buffer } from "node:buffer";
import { EOL } from "node:os";
import { CeratopsError } from "../../../actors/errors.ts";
import type { StreamSettings } from "../config/stream_settings.ts";
import { BinaryCdr } from "../format/binary_cdr.ts";
import { FileEncoder } from "../format/file_encoder.ts";
import { Frames } from "../format/frames.ts";
import { type CdrHeader, type CdrTime, MAX_RECORD_SIZE } from "../format/layout.ts";
import { type WholeRecords, wholeRecords } from "../format/whole_records.ts";
import { BinaryLines } from "./binary_lines.ts";

export type CdrRecord = string | BinaryCdr;

/** Bytes, or for text, characters. Even at four bytes to each, a reader takes it with its default limit. */
export const LONGEST_RECORD = 8 * 1024 * 1024;

const HEADER = "# CDR file created ";
const FOOTER = "# CDR file completed ";
/** All that one common program or another takes for the end of a line. */
// deno-lint-ignore no-control-regex
const LINE_BREAK = /[\n\v\f\r\x1c-\x1e\x85\u2028\u2029]/;

/** Encodes one file. Times are milliseconds since 1970. */
export interface Encoder {
  /** The size of the file, with what is not yet taken. */
  readonly size: number;
  header(time: number): void;
  /** The first record of a group has a time. */
  cdr(record: CdrRecord, time?: number): void;
  footer(time: number): void;
  take(): Uint8Array;
}

export interface FileFormat {
  /** Returns a record as the encoder needs it, or throws if no file of this format can hold it. */
  admit(record: CdrRecord): CdrRecord;
  encoder(): Encoder;
  scan(chunks: AsyncIterable<Uint8Array>): Promise<WholeRecords>;
  /** Whether what follows the last whole record, which ends at `end`, is only the beginning of another. */
  isTorn(rest: Uint8Array, end: number): boolean;
}

export function sizeOf(record: CdrRecord): number {
  return typeof record === "string" ? record.length : record.bytes.length;
}

function refuse({ name }: StreamSettings, why: string): never {
  throw new CeratopsError("invalid", `Cannot write a CDR to stream ${name}: ${why}`);
}

function codeOf(character: string): string {
  return `U+${character.codePointAt(0)!.toString(16).toUpperCase().padStart(4, "0")}`;
}

function checkRecord(settings: StreamSettings, record: CdrRecord): CdrRecord {
  const isText = typeof record === "string";
  if (!isText && !(record instanceof BinaryCdr)) {
    refuse(settings, "a record is text, or what the create method of a message type gives");
  }
  const size = sizeOf(record);
  if (size > LONGEST_RECORD) refuse(settings, `its length is ${size}, and the limit is ${LONGEST_RECORD}`);
  if (isText && !record.isWellFormed()) refuse(settings, "it has half of a surrogate pair, which is no character");
  return record;
}

function timeOf(epochMillis: number): CdrTime {
  return { epochMillis, zoneOffsetMinutes: -new Date(epochMillis).getTimezoneOffset() };
}

export function binaryFormat(settings: StreamSettings, header: CdrHeader): FileFormat {
  return {
    admit: (record) => checkRecord(settings, record),
    encoder(): Encoder {
      const encoder = new FileEncoder();
      return {
        get size(): number {
          return encoder.size;
        },
        header: (time) => encoder.header(header, timeOf(time)),
        cdr: (record, time) => encoder.cdr(record, time === undefined ? time : timeOf(time)),
        footer: (time) => encoder.footer(timeOf(time)),
        take: () => encoder.take(),
      };
    },
    scan: wholeRecords,
    isTorn(rest): boolean {
      const frames = new Frames();
      frames.add(rest);
      try {
        return frames.next(MAX_RECORD_SIZE) === null;
      } catch {
        return false;
      }
    },
  };
}

class LineEncoder implements Encoder {
  size = 0;
  #parts: Uint8Array[] = [];

  constructor(private readonly settings: StreamSettings) {}

  header(time: number): void {
    this.#add(this.settings.charset.mark);
    if (this.settings.attributes.Header) this.cdr(HEADER + new Date(time).toISOString());
  }

  cdr(line: CdrRecord): void {
    this.#add(this.settings.charset.encode(line + EOL));
  }

  footer(time: number): void {
    if (this.settings.attributes.Footer) this.cdr(FOOTER + new Date(time).toISOString());
  }

  take(): Uint8Array {
    return Buffer.concat(this.#parts.splice(0));
  }

  #add(bytes: Uint8Array): void {
    this.#parts.push(bytes);
    this.size += bytes.length;
  }
}

async function wholeLines(chunks: AsyncIterable<Uint8Array>, { charset }: StreamSettings): Promise<WholeRecords> {
  const newline = charset.encode("\n");
  const header = Buffer.concat([charset.mark, charset.encode(HEADER)]);
  const footer = Buffer.from(charset.encode(FOOTER));
  const whole = { end: 0, cdrs: 0, hasFooter: false };
  let rest: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const bytes = Buffer.concat([rest, chunk]);
    const begins = (at: number, start: Buffer): boolean => start.equals(bytes.subarray(at, at + start.length));
    let start = 0;
    for (let at = bytes.indexOf(newline); at !== -1; at = bytes.indexOf(newline, at + 1)) {
      // In UTF-16, the bytes of a newline can also be the halves of two other characters.
      if (at % newline.length !== 0) continue;
      whole.hasFooter = begins(start, footer);
      if (!whole.hasFooter && !(whole.end === 0 && begins(start, header))) whole.cdrs++;
      whole.end += at + newline.length - start;
      start = at + newline.length;
    }
    rest = bytes.subarray(start);
    if (rest.length > MAX_RECORD_SIZE) break;
  }
  return whole;
}

export function textFormat(settings: StreamSettings): FileFormat {
  const { charset } = settings;
  const lines = new BinaryLines();
  return {
    admit(given): string {
      const record = given instanceof BinaryCdr ? lines.lineOf(given) : given;
      checkRecord(settings, record);
      const lineBreak = LINE_BREAK.exec(record);
      if (lineBreak !== null) {
        refuse(settings, `a text record is one line, and this has ${codeOf(lineBreak[0])} at ${lineBreak.index}`);
      }
      if (record.startsWith(HEADER) || record.startsWith(FOOTER)) {
        refuse(settings, "the way that it begins would pass for a header or a footer");
      }
      if (charset.holds(record)) return record;
      const lacking = [...new Set(record)].find((character) => !charset.holds(character)) ?? record;
      return refuse(settings, `${charset.name} has no ${codeOf(lacking)}. Set the stream's Charset to UTF-8`);
    },
    encoder: () => new LineEncoder(settings),
    scan: (chunks) => wholeLines(chunks, settings),
    // If a file has line feeds and not one whole line, it was written in another character set.
    isTorn: (rest, end) => end > 0 || !rest.includes(0x0a),
  };
}
