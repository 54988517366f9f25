// Decodes one record of a binary file, short of the CDR inside it.

import { type CdrHeader, type CdrTime, HEADER_FIELDS, PART } from "./layout.ts";
import protobuf from "./library.ts";
import { readVarint64, tag, WIRE } from "./wire.ts";

/** A message type or an extension, by its name in a file descriptor. */
export interface Naming {
  readonly id: number;
  readonly fid: number;
  readonly name: string;
}

export interface FileRecord {
  header?: CdrHeader;
  fileDescriptor?: { readonly fid: number; readonly descriptor: Uint8Array; readonly dependencies: number[] };
  messageDescriptor?: Naming;
  extensionDescriptor?: Naming;
  binaryCdr?: { readonly mid: number; readonly bytes: Uint8Array; readonly eids: number[] };
  stringCdr?: string;
  footer?: true;
  timestamp?: CdrTime;
}

/** The range of a `Date`, less a day for the zone. */
const MAX_TIME = 8.64e15 - 86_400_000;

/** Calls `read` with the tag of each field, and skips those for which it returns undefined. */
function eachField(reader: protobuf.Reader, end: number, read: (tag: number) => unknown): void {
  while (reader.pos < end) {
    const found = reader.tag();
    if (found < 8) throw new Error("a field has the number 0");
    if (read(found) === undefined) reader.skipType(found & 7);
  }
  if (reader.pos > end) throw new Error("a field is longer than its message");
}

function lacks(part: string): never {
  throw new Error(`its ${part} lacks a required field`);
}

function header(reader: protobuf.Reader, end: number): CdrHeader {
  const header: Record<string, string> = {};
  eachField(reader, end, (found) => {
    const name = HEADER_FIELDS[(found >>> 3) - 1];
    return name !== undefined && (found & 7) === WIRE.delimited ? header[name] = reader.stringVerify() : undefined;
  });
  return header;
}

/** A file descriptor and a binary CDR are each an id, bytes, and more ids, which may be packed or not. */
function identified(reader: protobuf.Reader, end: number, part: string): [number, Uint8Array, number[]] {
  let id: number | undefined, bytes: Uint8Array | undefined;
  const ids: number[] = [];
  eachField(reader, end, (found) => {
    if (found === tag(1, WIRE.varint)) return id = reader.int32();
    if (found === tag(2, WIRE.delimited)) return bytes = reader.bytes();
    if (found === tag(3, WIRE.varint)) return ids.push(reader.int32());
    if (found === tag(3, WIRE.delimited)) return reader.int32s(ids);
  });
  return [id ?? lacks(part), bytes ?? lacks(part), ids];
}

function naming(reader: protobuf.Reader, end: number, part: string): Naming {
  let id: number | undefined, fid: number | undefined, name: string | undefined;
  eachField(reader, end, (found) => {
    if (found === tag(1, WIRE.varint)) return id = reader.int32();
    if (found === tag(2, WIRE.varint)) return fid = reader.int32();
    if (found === tag(3, WIRE.delimited)) return name = reader.stringVerify();
  });
  return { id: id ?? lacks(part), fid: fid ?? lacks(part), name: name ?? lacks(part) };
}

function text(reader: protobuf.Reader, end: number): string {
  let text: string | undefined;
  eachField(reader, end, (found) => found === tag(1, WIRE.delimited) ? text = reader.stringVerify() : undefined);
  return text ?? lacks("string CDR");
}

function time(reader: protobuf.Reader, end: number): CdrTime {
  let millis: number | undefined, zone: number | undefined;
  eachField(reader, end, (found) => {
    if (found === tag(1, WIRE.varint)) return millis = Number(BigInt.asIntN(64, readVarint64(reader)));
    if (found === tag(2, WIRE.varint)) return zone = reader.sint32();
  });
  if (millis === undefined || zone === undefined) return lacks("timestamp");
  if (Math.abs(millis) > MAX_TIME || Math.abs(zone) >= 24 * 60) throw new Error("its timestamp is out of range");
  return { epochMillis: millis, zoneOffsetMinutes: zone };
}

/** Throws unless the bytes are a run of fields, which can be told without knowing the message's type. */
export function checkFields(bytes: Uint8Array): void {
  eachField(new protobuf.Reader(bytes), bytes.length, () => undefined);
}

/** Throws an error that says what is wrong with the record. The bytes in the result are views of those given. */
export function decodeRecord(bytes: Uint8Array): FileRecord {
  const reader = new protobuf.Reader(bytes);
  const record: FileRecord = {};
  let parts = 0;
  eachField(reader, bytes.length, (found) => {
    if (found >>> 3 > PART.extensionDescriptor) return undefined;
    if ((found & 7) !== WIRE.delimited) throw new Error(`its field ${found >>> 3} is not a message`);
    const end = reader.size() + reader.pos;
    if (end > bytes.length) throw new Error("a field is longer than the record");
    // A length that is too great can take in the records that follow, which then look like headers.
    if (parts & (1 << (found >>> 3))) throw new Error(`it has field ${found >>> 3} twice`);
    parts |= 1 << (found >>> 3);
    switch (found >>> 3) {
      case PART.binaryCdr: {
        const [mid, bytes, eids] = identified(reader, end, "binary CDR");
        return record.binaryCdr = { mid, bytes, eids };
      }
      case PART.stringCdr:
        return record.stringCdr = text(reader, end);
      case PART.timestamp:
        return record.timestamp = time(reader, end);
      case PART.header:
        return record.header = header(reader, end);
      case PART.fileDescriptor: {
        const [fid, descriptor, dependencies] = identified(reader, end, "file descriptor");
        return record.fileDescriptor = { fid, descriptor, dependencies };
      }
      case PART.messageDescriptor:
        return record.messageDescriptor = naming(reader, end, "message descriptor");
      case PART.extensionDescriptor:
        return record.extensionDescriptor = naming(reader, end, "extension descriptor");
      default:
        eachField(reader, end, () => undefined);
        return record.footer = true;
    }
  });
  if (parts === 0) throw new Error("it holds nothing that a CDR file may hold");
  return record;
}
