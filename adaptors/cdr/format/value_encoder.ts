// Checks a value against its message type and encodes it, in one pass. The library's encoder checks nothing: it would
// drop a misspelt field, and wrap a number that is out of range.

import type protobuf from "./library.ts";
import type { FieldShape, MessageShape } from "./shapes.ts";
import { MAX_DEPTH, tag, WIRE, WIRE_OF } from "./wire.ts";

type Value = Readonly<Record<string, unknown>>;

/** The message follows the path of the field, which grows as the error passes through the enclosing ones. */
export class FieldError extends Error {
  path = "";
}

/** The state of one record's encoding. */
export interface Encoding {
  readonly writer: protobuf.Writer;
  /** The extensions that may be set, by key. */
  readonly known: ReadonlyMap<string, FieldShape>;
  /** Those that were. */
  readonly used: FieldShape[];
}

function shown(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value);
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  return Array.isArray(value) ? "an array" : isRecord(value) ? "an object" : `a ${value.constructor?.name}`;
}

function refuse(expected: string, value: unknown): never {
  throw new FieldError(`must be ${expected}, not ${shown(value)}`);
}

function within(step: string, error: unknown): unknown {
  if (error instanceof FieldError) error.path = step + error.path;
  return error;
}

/** Not a `Date`, a `Map` or the like, whose content is not in its properties. */
function isRecord(value: unknown): value is Value {
  return Object.prototype.toString.call(value) === "[object Object]";
}

function int32(value: unknown, min: number, max: number): number {
  const number = typeof value === "bigint" ? Number(value) : value;
  if (typeof number === "number" && Number.isInteger(number) && number >= min && number <= max) return number;
  return refuse(`a whole number from ${min} to ${max}`, value);
}

function int64(value: unknown, unsigned: boolean): number | protobuf.Long {
  if (typeof value === "number") {
    if (Number.isSafeInteger(value) && (value >= 0 || !unsigned)) return value;
    if (Math.abs(value) > Number.MAX_SAFE_INTEGER) refuse("a bigint, since a number that large loses digits", value);
  } else if (typeof value === "bigint" && value === (unsigned ? BigInt.asUintN(64, value) : BigInt.asIntN(64, value))) {
    return { low: Number(BigInt.asIntN(32, value)), high: Number(BigInt.asIntN(32, value >> 32n)), unsigned };
  }
  return refuse(`a whole number from ${unsigned ? "0 to 2^64 - 1" : "-2^63 to 2^63 - 1"}`, value);
}

function enumNumber({ enum: shape }: FieldShape, value: unknown): number {
  const { numbers, names, open } = shape!;
  if (typeof value === "number" && (open ? (value | 0) === value : names.has(value))) return value;
  return numbers.get(value as string) ?? refuse(`one of ${[...numbers.keys()].join(", ")}`, value);
}

function writeBare(encoding: Encoding, field: FieldShape, value: unknown, depth: number): unknown {
  const { writer } = encoding;
  const { type } = field;
  switch (type) {
    case "string":
      if (typeof value !== "string") return refuse("a string", value);
      return value.isWellFormed() ? writer.string(value) : refuse("text without half a surrogate pair", value);
    case "int64":
    case "sint64":
    case "sfixed64":
      return writer[type](int64(value, false));
    case "uint64":
    case "fixed64":
      return writer[type](int64(value, true));
    case "int32":
    case "sint32":
    case "sfixed32":
      return writer[type](int32(value, -(2 ** 31), 2 ** 31 - 1));
    case "uint32":
    case "fixed32":
      return writer[type](int32(value, 0, 2 ** 32 - 1));
    case "enum":
      return writer.int32(enumNumber(field, value));
    case "bool":
      return writer.bool(typeof value === "boolean" ? value : refuse("true or false", value));
    case "double":
      return writer.double(typeof value === "number" ? value : refuse("a number", value));
    case "float": {
      const fits = typeof value === "number" && Number.isFinite(Math.fround(value)) === Number.isFinite(value);
      return writer.float(fits ? value : refuse("a number that a float can hold", value));
    }
    case "bytes":
      return writer.bytes(value instanceof Uint8Array ? value : refuse("a Uint8Array", value));
    case "message":
      writer.fork();
      writeMessage(encoding, field.message!, value, depth + 1);
      return writer.ldelim();
    case "group":
      writeMessage(encoding, field.message!, value, depth + 1);
      return writer.uint32(tag(field.number, WIRE.groupEnd));
  }
}

function writeTagged(encoding: Encoding, field: FieldShape, value: unknown, depth: number): void {
  encoding.writer.uint32(tag(field.number, WIRE_OF[field.type]));
  writeBare(encoding, field, value, depth);
}

/** The keys of an object are strings, whatever the map's are. */
function mapKey({ type }: FieldShape, key: string): unknown {
  if (type === "bool") return key === "true" ? true : key === "false" ? false : key;
  return type !== "string" && /^-?\d+$/.test(key) ? BigInt(key) : key;
}

function writeMap(encoding: Encoding, field: FieldShape, map: unknown, depth: number): void {
  const [keyField, valueField] = field.message!.fields;
  const entries = map instanceof Map ? map : isRecord(map) ? Object.entries(map) : refuse("an object or a Map", map);
  for (const [key, value] of entries) {
    try {
      encoding.writer.uint32(tag(field.number, WIRE.delimited)).fork();
      writeTagged(encoding, keyField, typeof key === "string" ? mapKey(keyField, key) : key, depth);
      writeTagged(encoding, valueField, value, depth + 1);
      encoding.writer.ldelim();
    } catch (error) {
      throw within(`[${shown(key)}]`, error);
    }
  }
}

function writeList(encoding: Encoding, field: FieldShape, list: unknown, depth: number): void {
  if (!Array.isArray(list)) return refuse("an array", list);
  if (list.length === 0) return;
  if (field.packed) encoding.writer.uint32(tag(field.number, WIRE.delimited)).fork();
  for (let index = 0; index < list.length; index++) {
    try {
      (field.packed ? writeBare : writeTagged)(encoding, field, list[index], depth);
    } catch (error) {
      throw within(`[${index}]`, error);
    }
  }
  if (field.packed) encoding.writer.ldelim();
}

function fieldFor({ known, used }: Encoding, shape: MessageShape, key: string): FieldShape {
  const extension = known.get(key);
  if (extension?.extended === shape) {
    if (!used.includes(extension)) used.push(extension);
    return extension;
  }
  const isExtension = key.startsWith("[");
  const fields = isExtension ? [...known.values()].filter(({ extended }) => extended === shape) : shape.fields;
  const names = fields.map(({ key }) => key).join(", ") || "none";
  throw new FieldError(`is not ${isExtension ? "an extension" : "a field"} of ${shape.name}, which has ${names}`);
}

/** A property that is `undefined` or `null` is not set. */
export function writeMessage(encoding: Encoding, shape: MessageShape, value: unknown, depth: number): void {
  if (!isRecord(value)) return refuse("an object", value);
  if (depth > MAX_DEPTH) throw new FieldError(`is nested more than ${MAX_DEPTH} deep`);
  let oneofs: string[] | undefined;
  let required = 0;
  for (const key of Object.keys(value)) {
    const item = value[key];
    if (item === undefined || item === null) continue;
    try {
      const field = shape.byKey.get(key) ?? fieldFor(encoding, shape, key);
      const { oneofIndex } = field.proto;
      if (oneofIndex !== undefined) {
        const rival = (oneofs ??= [])[oneofIndex];
        if (rival !== undefined) throw new FieldError(`is in a oneof with ${rival}, so only one of them may be set`);
        oneofs[oneofIndex] = key;
      }
      if (field.required) required++;
      (field.map ? writeMap : field.repeated ? writeList : writeTagged)(encoding, field, item, depth);
    } catch (error) {
      throw within(`.${key}`, error);
    }
  }
  for (const field of shape.fields) if (field.required) required--;
  if (required === 0) return;
  const missing = shape.fields.find(({ key, required }) =>
    required && (!Object.hasOwn(value, key) || (value[key] ?? null) === null)
  );
  throw within(`.${missing?.key}`, new FieldError("is required"));
}
