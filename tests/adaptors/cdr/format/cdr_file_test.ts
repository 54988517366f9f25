import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";
import { cdrSchema } from "ceratops/cdr";
import { CdrDamageError, CdrFile, type CdrRecord } from "ceratops/cdr/tools";
import * as fc from "fast-check";
import { test } from "../../../support/permitted.ts";
import { tempDir } from "../../../support/temp_dir.ts";
import { Call, fileOf, FULL_CALL, TIME } from "./samples.ts";

async function read(bytes: Uint8Array, { skip = false } = {}) {
  using folder = tempDir();
  Deno.writeFileSync(`${folder.path}/a.log`, bytes);
  const [cdrs, damage] = [[], []] as [CdrRecord[], CdrDamageError[]];
  const file = new CdrFile(`${folder.path}/a.log`, skip ? { onDamage: (error) => damage.push(error) } : {});
  try {
    for await (const cdr of file) cdrs.push(cdr);
  } catch (error) {
    if (!(error instanceof CdrDamageError)) throw error;
    damage.push(error);
  }
  return { file, cdrs, damage, values: cdrs.map(({ value }) => value) };
}

const calls = (count: number) => Array.from({ length: count }, (_, n) => ({ call_id: `call ${n}`, status: 200 }));
const fileOfCalls = (count: number) => fileOf(calls(count).map((call) => Call.create(call)));

test("every kind of field is read as it was written, after a structured clone", async () => {
  const written = [structuredClone(Call.create(FULL_CALL)), "two\nlines", structuredClone(Call.create(FULL_CALL))];
  const { bytes, ends } = fileOf(written);
  const { file, cdrs, values, damage } = await read(bytes);
  assert.deepEqual(damage, []);
  assert.deepEqual(values, [FULL_CALL, { text: "two\nlines" }, FULL_CALL]);
  assert.deepEqual(
    cdrs.map(({ type, time }) => [type, time]),
    ["billing.Call", null, "billing.Call"].map((t) => [t, TIME]),
  );
  assert.deepEqual([file.header, file.hasFooter], [{ ra_name: "CDR", rhino_node: "101" }, true]);
  assert.ok(ends[2] - ends[1] < Call.create(FULL_CALL).bytes.length + 20, "descriptors are written once");
});

test("any 64-bit value and any text are read back exactly", async () => {
  const [signed, unsigned] = [fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), fc.bigInt(0n, 2n ** 64n - 1n)];
  const scalars = fc.record({
    a_int64: signed,
    a_sint64: signed,
    a_sfixed64: signed,
    a_uint64: unsigned,
    a_fixed64: unsigned,
    a_double: fc.double(),
    a_string: fc.string({ unit: "binary", maxLength: 200, size: "max" }),
  });
  const values = (await fc.sample(scalars, { seed: 1, numRuns: 1000 })).map((each) => ({
    call_id: "",
    scalars: { ...each },
  }));
  assert.deepEqual((await read(fileOf(values.map((value) => Call.create(value))).bytes)).values, values);
});

test("two versions of a type share a file, and files that are joined are read as one", async () => {
  const [old, upgraded] = ["int32 a", "string b"].map((field) =>
    cdrSchema(`message M { optional ${field} = 1; }`).message("M")
  );
  const mixed = fileOf([old.create({ a: 1 }), upgraded.create({ b: "x" }), old.create({ a: 2 })]).bytes;
  const { values } = await read(Buffer.concat([gzipSync(mixed), gzipSync(fileOfCalls(1).bytes)]));
  assert.deepEqual(values, [{ a: 1 }, { b: "x" }, { a: 2 }, ...calls(1)]);
});

test("a field that the file does not describe is kept, and proto3's zeros are filled in", async () => {
  const { type } = cdrSchema('syntax = "proto3"; message M { int64 constructor = 1; }').message("M").create({});
  const { values } = await read(fileOf([{ type, bytes: Uint8Array.of(16, 7, 26, 1, 65), extensions: [] }]).bytes);
  assert.deepEqual(values, [{ constructor: 0n, "[2]": [7n], "[3]": [Uint8Array.of(65)] }]);
});

test("a file cut inside a record gives the CDRs before it, and then the record's offset", async () => {
  const { bytes, ends } = fileOfCalls(3);
  for (let size = ends[1] + 1; size < ends[2]; size++) {
    const { values, damage } = await read(bytes.subarray(0, size));
    assert.deepEqual([values, damage.map(({ offset }) => offset)], [calls(2), [ends[1]]]);
    assert.match(damage[0].message, /the file ends inside a record/);
  }
});

test("a cut or altered gzip file gives the CDRs before the damage, and then says so", async () => {
  const zipped = gzipSync(fileOfCalls(20_000).bytes);
  const cut = await read(zipped.subarray(0, zipped.length / 2));
  assert.ok(cut.values.length > 9000);
  assert.deepEqual(cut.values, calls(cut.values.length));
  assert.match(cut.damage[0].message, /compression is damaged/);
  assert.equal((await read(zipped.subarray(0, -4))).values.length, 20_000);
  const padded = Buffer.concat([zipped, new Uint8Array(20_000)]);
  assert.deepEqual((await read(padded)).damage, []);
  const wrongSum = zipped.with(-6, zipped.at(-6)! ^ 1);
  for (const bytes of [wrongSum, Buffer.concat([zipped, Buffer.from("junk")]), Buffer.concat([padded, zipped])]) {
    const { values, damage } = await read(bytes);
    assert.equal(values.length, 20_000);
    assert.match(damage[0].message, /compression is damaged/);
  }
});

test("a length past the limit is refused as soon as it is read", async () => {
  const { bytes, ends } = fileOfCalls(1);
  const { values, damage } = await read(Uint8Array.of(...bytes.subarray(0, ends[0]), 10, 255, 255, 255, 255, 255, 15));
  assert.deepEqual(values, calls(1));
  assert.match(damage[0].message, new RegExp(`offset ${ends[0]}: the record claims 549755813887 bytes`));
});

test("whichever byte of a CDR is damaged, skipping loses no other CDR", async () => {
  const { bytes, ends } = fileOfCalls(5);
  for (let at = ends[1]; at < ends[2]; at++) {
    for (const byte of [0, 0x28, 0x7f, 0xff]) {
      const { values, damage } = await read(bytes.with(at, byte), { skip: true });
      assert.deepEqual([...values.slice(0, 2), ...values.slice(-2)], calls(5).toSpliced(2, 1), `${byte} at ${at}`);
      assert.equal(damage[0]?.offset, values.length === 5 ? undefined : ends[1], `${byte} at ${at}`);
    }
  }
});

test("damage anywhere, in the descriptors too, is reported as damage or goes unseen, and never crashes", async () => {
  const { bytes } = fileOf([Call.create(FULL_CALL), "text"]);
  const changes = await fc.sample(fc.tuple(fc.nat(bytes.length - 1), fc.nat(255)), { seed: 2, numRuns: 300 });
  let reported = 0;
  for (const [at, byte] of changes) {
    reported += Math.sign((await read(bytes.with(at, byte), { skip: true })).damage.length);
  }
  assert.ok(reported > 100, `${reported} of 300`);
});

test("an empty file and a text file are named for what they are", async () => {
  assert.match((await read(new Uint8Array())).damage[0].message, /offset 0: the file is empty/);
  assert.match((await read(Buffer.from("a,b\n"))).damage[0].message, /offset 0: it is not a binary CDR file/);
});
