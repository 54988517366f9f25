import type { FieldType } from "./descriptors.ts";
import type protobuf from "./library.ts";

/** Protobuf's wire types. */
export const WIRE = { varint: 0, fixed64: 1, delimited: 2, groupStart: 3, groupEnd: 4, fixed32: 5 } as const;

export const WIRE_OF: Readonly<Record<FieldType, number>> = {
  int32: WIRE.varint,
  uint32: WIRE.varint,
  sint32: WIRE.varint,
  int64: WIRE.varint,
  uint64: WIRE.varint,
  sint64: WIRE.varint,
  bool: WIRE.varint,
  enum: WIRE.varint,
  double: WIRE.fixed64,
  fixed64: WIRE.fixed64,
  sfixed64: WIRE.fixed64,
  float: WIRE.fixed32,
  fixed32: WIRE.fixed32,
  sfixed32: WIRE.fixed32,
  string: WIRE.delimited,
  bytes: WIRE.delimited,
  message: WIRE.delimited,
  group: WIRE.groupStart,
};

/** How deep messages may nest, as in Google's libraries. */
export const MAX_DEPTH = 100;

export function tag(number: number, wire: number): number {
  return number * 8 + wire;
}

/** Reads a varint as an unsigned 64-bit integer. */
export function readVarint64(reader: protobuf.Reader): bigint {
  let low = 0;
  let high = 0;
  for (let index = 0, scale = 1; index < 10 && reader.pos < reader.len; index++, scale *= 128) {
    const byte = reader.buf[reader.pos++];
    // A double holds the first seven bytes exactly.
    if (index < 7) low += (byte & 0x7f) * scale;
    else high |= (byte & 0x7f) << 7 * (index - 7);
    if (byte < 0x80) return high === 0 ? BigInt(low) : BigInt.asUintN(64, BigInt(low) | BigInt(high) << 49n);
  }
  throw new RangeError("a number has no end");
}
