import type { FieldType } from "./descriptors.ts";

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
