// Reads call records by their published field numbers, with a decoder that is not the writer's.

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import type { BinaryCdr } from "ceratops/cdr";
import { CdrFile } from "ceratops/cdr/tools";
import protobuf from "protobufjs";
import type { Office } from "../office.ts";

const CallRecord = protobuf.parse(`
  syntax = "proto2";
  enum Cause { UNANSWERED = 1; CALLER = 2; CALLEE = 3; RELEASED = 4; EXPIRED = 5; LOST = 6; TOO_LONG = 7; INTERRUPTED = 8; }
  message Call {
    optional string callId = 1; optional string caller = 2; optional string callee = 3;
    optional int64 start = 4; optional int64 answer = 5; optional int64 end = 6;
    optional uint32 status = 7; optional Cause cause = 8; optional string dialled = 9; optional string source = 10;
    optional string identity = 11; optional string service = 12; optional bool resumed = 13;
  }`).root.lookupType("Call");

export function decode(record: string | BinaryCdr) {
  assert.ok(typeof record !== "string" && record.type.name === "ceratops.CallRecord");
  return CallRecord.toObject(CallRecord.decode(record.bytes), { longs: Number, enums: String });
}

/** Every record so far. */
export async function records({ runtime, cdrs }: Office) {
  await runtime.settle();
  return cdrs.written.map(({ record }) => decode(record));
}

/** The status, the cause and the milliseconds from the answer to the end, of each record so far. */
export async function billed(office: Office) {
  return (await records(office)).map(({ status, cause, answer, end }) =>
    answer === undefined ? [status, cause] : [status, cause, end - answer]
  );
}

/** The records in the CDR files of a node that has stopped. Each file must be complete. */
export async function filedRecords(dataDir: string) {
  const values = [];
  const files = readdirSync(join(dataDir, "cdr")).filter((name) => name.endsWith(".log")).sort();
  for (const name of files) {
    const file = new CdrFile(join(dataDir, "cdr", name));
    for await (const { value } of file) values.push(value);
    assert.ok(file.hasFooter, `${name} is not complete`);
  }
  return values;
}
