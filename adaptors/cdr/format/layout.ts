// The field numbers of the binary file. A file is one `CdrFile` message, so it is a run of length-prefixed records.

import { tag, WIRE } from "./wire.ts";

/** The byte before each record's length: field 1 of `CdrFile`. */
export const RECORD_TAG: number = tag(1, WIRE.delimited);

/** The largest record that a reader takes, unless it is given a higher limit. */
export const MAX_RECORD_SIZE = 64 * 1024 * 1024;

/** The fields of a record. */
export const PART = {
  header: 1,
  messageDescriptor: 2,
  fileDescriptor: 3,
  binaryCdr: 4,
  stringCdr: 5,
  footer: 6,
  timestamp: 7,
  extensionDescriptor: 8,
} as const;

/** The fields of the header, in the order of their numbers from 1. */
export const HEADER_FIELDS = [
  ...["ra_name", "ra_vendor", "ra_version", "ra_release", "ra_build", "ra_revision", "description", "rhino_node"],
  ...["ra_entity", "hostname"],
] as const;

/** Who wrote a file. */
export type CdrHeader = { readonly [Name in typeof HEADER_FIELDS[number]]?: string };

/** A moment, and the offset from UTC of the writer's time zone. */
export interface CdrTime {
  readonly epochMillis: number;
  readonly zoneOffsetMinutes: number;
}
