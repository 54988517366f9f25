// Decodes a CDR by the descriptors in its file. The library's decoders are code generated from a type's names, which a
// file from elsewhere should not get to write, and they drop the fields that they do not know.

import protobuf from "./library.ts";
import type { FieldShape, MessageShape } from "./shapes.ts";
import { MAX_DEPTH, readVarint64, tag, WIRE, WIRE_OF } from "./wire.ts";

/** A 64-bit integer is a bigint, an enum is its name if it has one, and a map is a `Map`. */
export type CdrField =
  | string
  | number
  | bigint
  | boolean
  | Uint8Array
  | CdrValue
  | CdrField[]
  | Map<CdrField, CdrField>;

/**
 * The fields that are set, by their names in the .proto file. An extension is under its full name in brackets, and a
 * field that the file does not describe is a list under its number in brackets.
 */
export interface CdrValue {
  [name: string]: CdrField;
}

/** Finds an extension of a message. */
export type Extensions = (message: MessageShape, number: number) => FieldShape | undefined;

interface Decoding {
  readonly reader: protobuf.Reader;
  readonly extensions: Extensions;
}

function own<T extends CdrField>(value: CdrValue, key: string): T | undefined {
  return Object.hasOwn(value, key) ? value[key] as T : undefined;
}

function readFixed64(reader: protobuf.Reader): bigint {
  return BigInt(reader.fixed32()) | BigInt(reader.fixed32()) << 32n;
}

/** Narrows the reader to the length that it reads, and returns the bound to put back. */
function enter(reader: protobuf.Reader): number {
  const outer = reader.len;
  const end = reader.size() + reader.pos;
  if (end > outer) throw new Error("a field is longer than its message");
  reader.len = end;
  return outer;
}

function readScalar(reader: protobuf.Reader, field: FieldShape): CdrField {
  switch (field.type) {
    case "string":
      return reader.stringVerify();
    case "bytes":
      // A view would keep a whole chunk of the file alive for as long as a processor keeps the value.
      return reader.bytes().slice();
    case "int64":
      return BigInt.asIntN(64, readVarint64(reader));
    case "uint64":
      return readVarint64(reader);
    case "sint64": {
      const zigzag = readVarint64(reader);
      return zigzag >> 1n ^ -(zigzag & 1n);
    }
    case "fixed64":
      return readFixed64(reader);
    case "sfixed64":
      return BigInt.asIntN(64, readFixed64(reader));
    case "enum": {
      const number = reader.int32();
      return field.enum!.names.get(number) ?? number;
    }
    case "float":
      return shortestFloat(reader.float());
    default:
      return reader[field.type as "int32" | "uint32" | "sint32" | "fixed32" | "sfixed32" | "bool" | "double"]();
  }
}

/** The number with the fewest digits that is this float: 0.1, and not 0.10000000149011612. */
function shortestFloat(float: number): number {
  for (let digits = 6; digits < 10 && float !== 0 && Number.isFinite(float); digits++) {
    const short = Number(float.toPrecision(digits));
    if (Math.fround(short) === float) return short;
  }
  return float;
}

function zeroOf({ type, enum: shape }: FieldShape): CdrField {
  if (shape !== undefined) return shape.names.get(0) ?? 0;
  if (type.endsWith("64")) return 0n;
  return type === "string"
    ? ""
    : type === "bool"
    ? false
    : type === "bytes"
    ? new Uint8Array()
    : type === "message"
    ? {}
    : 0;
}

function readUnknown({ reader }: Decoding, found: number): CdrField {
  const wire = found & 7;
  if (wire === WIRE.varint) return readVarint64(reader);
  if (wire === WIRE.fixed64) return readFixed64(reader);
  if (wire === WIRE.fixed32) return reader.fixed32();
  if (wire === WIRE.delimited) return reader.bytes().slice();
  const start = reader.pos;
  return reader.buf.slice(start, reader.skipType(wire, 0, found >>> 3).pos);
}

function listAt(value: CdrValue, key: string): CdrField[] {
  return own<CdrField[]>(value, key) ?? (value[key] = []);
}

function readNested(decoding: Decoding, field: FieldShape, wire: number, into: CdrValue, depth: number): CdrValue {
  const { reader } = decoding;
  if (wire === WIRE.groupStart) {
    return readMessage(decoding, field.message!, into, depth + 1, tag(field.number, WIRE.groupEnd));
  }
  const outer = enter(reader);
  readMessage(decoding, field.message!, into, depth + 1);
  reader.len = outer;
  return into;
}

function readField(decoding: Decoding, field: FieldShape, wire: number, value: CdrValue, depth: number): void {
  const { reader } = decoding;
  const { key, message } = field;
  if (message === undefined && wire === WIRE_OF[field.type]) {
    if (field.repeated) listAt(value, key).push(readScalar(reader, field));
    else value[key] = readScalar(reader, field);
  } else if (message === undefined && field.repeated && wire === WIRE.delimited) {
    const list = listAt(value, key);
    const outer = enter(reader);
    while (reader.pos < reader.len) list.push(readScalar(reader, field));
    reader.len = outer;
  } else if (message === undefined || (wire !== WIRE.delimited && wire !== WIRE.groupStart)) {
    throw new Error(`${key} is not encoded as a ${field.type}`);
  } else if (field.map) {
    const entry = readNested(decoding, field, wire, {}, depth);
    const [name, item] = [1, 2].map((number) => message.byNumber.get(number)!)
      .map((part) => own(entry, part.key) ?? zeroOf(part));
    (own<Map<CdrField, CdrField>>(value, key) ?? (value[key] = new Map())).set(name, item);
  } else if (field.repeated) listAt(value, key).push(readNested(decoding, field, wire, {}, depth));
  else value[key] = readNested(decoding, field, wire, own<CdrValue>(value, key) ?? {}, depth);
}

function readMessage(
  decoding: Decoding,
  shape: MessageShape,
  value: CdrValue,
  depth: number,
  endTag?: number,
): CdrValue {
  const { reader, extensions } = decoding;
  if (depth > MAX_DEPTH) throw new Error(`its messages are nested more than ${MAX_DEPTH} deep`);
  while (reader.pos < reader.len || endTag !== undefined) {
    const found = reader.tag();
    if (found === endTag) break;
    const number = found >>> 3;
    if (number === 0) throw new Error("a field has the number 0");
    const field = shape.byNumber.get(number) ?? extensions(shape, number);
    if (field === undefined) {
      listAt(value, `[${number}]`).push(readUnknown(decoding, found));
      continue;
    }
    const { oneofIndex } = field.proto;
    // Of the fields of a oneof, the last one counts.
    for (const rival of oneofIndex === undefined ? [] : shape.fields) {
      if (rival !== field && rival.proto.oneofIndex === oneofIndex) delete value[rival.key];
    }
    readField(decoding, field, found & 7, value, depth);
  }
  for (const field of shape.fields) {
    if (!(field.required || field.implicit) || Object.hasOwn(value, field.key)) continue;
    if (field.required) throw new Error(`it lacks the required field ${field.key}`);
    value[field.key] = zeroOf(field);
  }
  return value;
}

/** Throws an error that says what is wrong with the CDR. */
export function decodeValue(shape: MessageShape, bytes: Uint8Array, extensions: Extensions): CdrValue {
  return readMessage({ reader: new protobuf.Reader(bytes), extensions }, shape, {}, 0);
}
