import { cdrSchema } from "ceratops/cdr";
import type { BinaryCdr } from "../../../../adaptors/cdr/format/binary_cdr.ts";
import { FileEncoder } from "../../../../adaptors/cdr/format/file_encoder.ts";

export const SCALARS = [
  ...["double", "float", "int32", "int64", "uint32", "uint64", "sint32", "sint64", "fixed32", "fixed64"],
  ...["sfixed32", "sfixed64", "bool", "string", "bytes"],
];

/** Between them, these use all of the language that a record can. */
export const PROTOS = {
  "base/party.proto": `
    syntax = "proto2";
    package base;
    option java_package = "com.example.base";
    message Party {
      required string uri = 1;
      optional Role role = 2 [default = CALLEE];
      enum Role { option allow_alias = true; CALLER = 0; CALLEE = 1; CALLED = 1; LOST = -1; reserved 5 to 7; }
      extensions 10 to 20;
    }`,
  "base/all.proto": `syntax = "proto2"; import public "base/party.proto";`,
  "usage.proto": `
    syntax = "proto3"; // import public "no.proto";
    package billing.v3;
    import "google/protobuf/timestamp.proto";
    enum Unit { SECONDS = 0; BYTES = 1; }
    message Usage {
      optional string note = 6;
      uint64 amount = 1;
      Unit unit = 2;
      repeated sint32 steps = 3;
      google.protobuf.Timestamp at = 4;
      map<string, int64> by_zone = 5;
      map<int64, Usage> parts = 9;
      oneof payer { string account = 7; int32 voucher = 8; }
    }`,
  "call.proto": `
    package billing;
    import "base/all.proto";
    import "usage.proto";
    message Call {
      required string call_id = 1;
      optional base.Party caller = 2;
      repeated Leg legs = 3;
      optional Scalars scalars = 4;
      optional v3.Usage usage = 5;
      repeated int64 marks = 6 [packed = true];
      repeated group Hop = 7 { optional string host = 1; }
      optional int32 status = 8 [json_name = "code"];
      optional uint64 cap = 9 [default = 18446744073709551615];
      message Leg { optional .base.Party to = 1; repeated string tags = 2; }
      reserved 50, 60 to 70;
      reserved "old";
      extensions 100 to max;
    }
    message Scalars { ${SCALARS.map((type, at) => `optional ${type} a_${type} = ${at + 1};`).join(" ")} }`,
  "roaming.proto": `
    package roaming;
    import "call.proto";
    import "base/party.proto";
    extend billing.Call { optional string network = 100; repeated uint64 cells = 101; }
    message Visit {
      optional string country = 1;
      extend base.Party { optional Visit visit = 10; }
    }`,
};

export const Call = cdrSchema(PROTOS).message("billing.Call");

/** A value in the form in which it is read back. */
export const FULL_CALL = {
  call_id: "é😀@example.com",
  caller: { uri: "sip:a@example.com", role: "LOST", "[roaming.Visit.visit]": { country: "NZ" } },
  legs: [{ to: { uri: "sip:b@example.com" }, tags: ["x", "y"] }, {}],
  scalars: {
    a_double: -1.5e300,
    a_float: 0.1,
    a_int32: -(2 ** 31),
    a_int64: -(2n ** 63n),
    a_uint32: 2 ** 32 - 1,
    a_uint64: 2n ** 64n - 1n,
    a_sint32: -5,
    a_sint64: -(2n ** 53n) - 1n,
    a_fixed32: 2 ** 32 - 1,
    a_fixed64: 2n ** 64n - 2n,
    a_sfixed32: -7,
    a_sfixed64: -(2n ** 62n) - 3n,
    a_bool: true,
    a_string: "",
    a_bytes: new Uint8Array([0, 255, 10]),
  },
  usage: {
    amount: 9007199254740993n,
    unit: "BYTES",
    steps: [-1, 2],
    at: { seconds: 1700000000n, nanos: 5000000 },
    by_zone: new Map([["eu", -4n]]),
    parts: new Map([[-9007199254740993n, { amount: 1n, unit: "BYTES" }]]),
    voucher: 0,
  },
  marks: [1n, -1n],
  hop: [{ host: "p1" }],
  status: 200,
  "[roaming.network]": "530-01",
  "[roaming.cells]": [2n ** 63n],
};

export const TIME = { epochMillis: Date.UTC(2026, 0, 2, 3, 4, 5, 6), zoneOffsetMinutes: -210 };

/** A file of one batch, and where the records of each CDR end. */
export function fileOf(cdrs: (string | BinaryCdr)[]) {
  const encoder = new FileEncoder();
  encoder.header({ ra_name: "CDR", rhino_node: "101" });
  const ends = cdrs.map((cdr, index) => (encoder.cdr(cdr, index === 0 ? TIME : undefined), encoder.size));
  encoder.footer();
  return { bytes: new Uint8Array(encoder.take()), ends };
}
