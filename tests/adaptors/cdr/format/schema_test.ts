import assert from "node:assert/strict";
import { cdrSchema } from "ceratops/cdr";
import { Call, PROTOS } from "./samples.ts";

const REFUSED: [value: object, error: string][] = [
  [{ call_id: undefined }, "call_id is required"],
  [{ call_id: null }, "call_id is required"],
  [{ callId: "a" }, "callId is not a field of billing.Call, which has call_id, caller, legs"],
  [{ call_id: 5 }, "call_id must be a string, not 5"],
  [{ call_id: "\ud800" }, "call_id must be text without half a surrogate pair"],
  [{ status: "200" }, 'status must be a whole number from -2147483648 to 2147483647, not "200"'],
  [{ status: 1.5 }, "status must be a whole number"],
  [{ status: 2 ** 31 }, "status must be a whole number"],
  [{ cap: -1 }, "cap must be a whole number from 0 to 2^64 - 1, not -1"],
  [{ cap: 2n ** 64n }, "cap must be a whole number from 0 to 2^64 - 1"],
  [{ cap: 2 ** 53 }, "cap must be a bigint, since a number that large loses digits"],
  [{ marks: [1, 2n ** 63n] }, "marks[1] must be a whole number from -2^63"],
  [{ marks: 1 }, "marks must be an array, not 1"],
  [{ caller: new Date(0) }, "caller must be an object, not a Date"],
  [{ legs: [{}, { to: {} }] }, "legs[1].to.uri is required"],
  [{ caller: { uri: "", role: "caller" } }, "caller.role must be one of CALLER, CALLEE, CALLED, LOST"],
  [{ caller: { uri: "", role: 9 } }, "caller.role must be one of"],
  [{ scalars: { a_float: 1e39 } }, "scalars.a_float must be a number that a float can hold"],
  [{ scalars: { a_bytes: "AA==" } }, "scalars.a_bytes must be a Uint8Array"],
  [{ scalars: { a_bool: 1 } }, "scalars.a_bool must be true or false"],
  [{ usage: { account: "a", voucher: 1 } }, "usage.voucher is in a oneof with account"],
  [{ usage: { by_zone: { eu: "1" } } }, 'usage.by_zone["eu"] must be a whole number'],
  [
    { "[roaming.Visit.visit]": {} },
    "[roaming.Visit.visit] is not an extension of billing.Call, which has [roaming.net",
  ],
];

Deno.test("a value that does not fit its type is refused, with the path of the field", () => {
  for (const [value, error] of REFUSED) {
    assert.throws(() => Call.create({ call_id: "a", ...value }), (thrown: Error & { code: string }) => {
      assert.ok(thrown.message.startsWith(`Cannot create a billing.Call record: ${error}`), thrown.message);
      return thrown.code === "invalid";
    });
  }
  assert.throws(() => Call.create(null as never), /the value must be an object, not null/);
  const loop = { parts: new Map() };
  loop.parts.set(1, loop);
  assert.throws(() => Call.create({ call_id: "a", usage: loop }), /nested more than 100 deep/);
});

Deno.test("each spelling of a value gives the same bytes", () => {
  const plain = { caller: { uri: "", role: 1 }, marks: [-5], usage: { parts: { "-7": {} } }, status: undefined };
  const exact = { caller: { uri: "", role: "CALLED" }, marks: [-5n], usage: { parts: new Map([[-7n, {}]]) } };
  assert.deepEqual(
    Call.create({ call_id: "a", ...plain }, { "roaming.network": "n" }),
    Call.create({ call_id: "a", ...exact, "[roaming.network]": "n" }),
  );
});

Deno.test("a record names just the extensions that it uses, and holds no more memory than its bytes", () => {
  const { extensions, bytes } = Call.create({ call_id: "a" }, { "roaming.network": "n", "roaming.cells": undefined });
  assert.deepEqual(extensions.map(({ name }) => name), ["roaming.network"]);
  assert.equal(bytes.buffer.byteLength, bytes.length);
});

const BAD_SCHEMAS: [string | Record<string, string>, RegExp][] = [
  ["message A {\n optional string a = ;\n}", /Cannot read the .proto text: illegal id ';' \(line 2\)/],
  ["message A { string a = 1; }", /illegal token 'string'.*optional, required or repeated/],
  ["message A { optional B b = 1; }", /A.b refers to B, which is not in the file or in one that it imports/],
  [{ "a.proto": "message A { optional B b = 1; }", "b.proto": "message B {}" }, /Cannot read a.proto: A.b refers to B/],
  [{ "a.proto": 'import "b.proto";' }, /Cannot read b.proto: a.proto imports it, and it was not given/],
  [{ "a.proto": 'import "b.proto";', "b.proto": 'import "a.proto";' }, /a.proto -> b.proto -> a.proto/],
  [{ "a.proto": "message A {}", "b.proto": "message A {}" }, /Cannot read b.proto: A is declared twice/],
  ['edition = "2023"; message A {}', /its edition is "2023", and only proto2 and proto3/],
  ["message A { optional int32 a = 1; optional int32 b = 1; }", /duplicate id 1/],
  ["message A { optional int32 a = 0; }", /A.a has the number 0/],
  ["message A { optional int32 a = 19000; }", /A.a has the number 19000/],
  ["message A { repeated string a = 1 [packed = true]; }", /A.a cannot be packed/],
  ["message A { optional int32 a = 1 [default = 3000000000]; }", /A.a cannot have the default/],
  ["message A { extensions 5 to 9; reserved 9; }", /A has ranges of numbers that overlap/],
  ["enum E { option allow_alias = true; X = 0; }", /E allows aliases, and has none/],
  ["m\0e\0s\0", /as UTF-16 has/],
  ["enum E { X = 0; } enum F { X = 0; }", /X is declared twice/],
  ['syntax = "proto3"; enum E { X = 1; }', /E must begin with the value 0/],
  ['syntax = "proto3"; message A { int32 a_b = 1; int32 aB = 2; }', /A.aB is too like a_b/],
  ["message A {} extend A { optional int32 x = 5; }", /x has the number 5, which A does not declare/],
  [{ ...PROTOS, x: 'import "call.proto"; extend billing.Call { optional int32 x = 100; }' }, /number of \[roaming.net/],
];

Deno.test("a schema that Google's libraries would refuse is refused when it is defined", () => {
  for (const [proto, error] of BAD_SCHEMAS) assert.throws(() => cdrSchema(proto), error);
  assert.throws(() => cdrSchema("package p; message A {}").message("A"), /no message "A". It has p.A$/);
});

Deno.test("a .proto file as Windows saves it gives the same descriptor", () => {
  const text = 'syntax = "proto3";\n// Café\npackage p;\nmessage A {\n\tstring a = 1;\n}\n';
  const [clean, saved] = [text, `\ufeff${text.replaceAll("\n", "\r\n")}`]
    .map((text) => cdrSchema(text).message("p.A").create({}).type.file.descriptor);
  assert.deepEqual(saved, clean);
});
