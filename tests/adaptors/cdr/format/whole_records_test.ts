import assert from "node:assert/strict";
import { cdrSchema } from "ceratops/cdr";
import { wholeRecords } from "../../../../adaptors/cdr/format/whole_records.ts";
import { fileOf } from "./samples.ts";

const Note = cdrSchema("message Note { optional string text = 1; optional int32 status = 2; }").message("Note");
const { bytes, ends } = fileOf(["first", Note.create({ text: "x".repeat(200), status: 1 }), "third", "fourth"]);

Deno.test("a file cut at any byte keeps just its whole CDRs, however it is chunked", async () => {
  for (let size = 0; size <= bytes.length; size++) {
    const cut = bytes.subarray(0, size);
    const whole = await wholeRecords([cut]);
    assert.equal(whole.cdrs, ends.filter((end) => end <= size).length);
    assert.equal(whole.hasFooter, size === bytes.length);
    assert.ok(whole.end <= size && whole.end >= (ends[whole.cdrs - 1] ?? 0));
    assert.deepEqual(await wholeRecords([cut.subarray(0, whole.end)]), whole);
    assert.deepEqual(await wholeRecords([...cut].map((byte) => Uint8Array.of(byte))), whole);
  }
});

Deno.test("zeros in place of the end of a file are not taken for a CDR", async () => {
  for (let size = ends[0]; size < bytes.length; size++) {
    // Here a zero stands for the last value of the binary CDR, and is a valid one.
    if (size === ends[1] - 1) continue;
    const { cdrs } = await wholeRecords([bytes.subarray(0, size), new Uint8Array(4096)]);
    assert.equal(cdrs, ends.filter((end) => end <= size).length, `cut at ${size}`);
  }
});

Deno.test("a whole CDR that ends in zero is kept", async () => {
  const file = fileOf(["first", "nul\0", Note.create({ status: 0 })]);
  assert.equal((await wholeRecords([file.bytes.subarray(0, file.ends[1])])).cdrs, 2);
  assert.equal((await wholeRecords([file.bytes.subarray(0, file.ends[2]), new Uint8Array(9)])).cdrs, 3);
});

Deno.test("an error in reading is not taken for the end of the file", async () => {
  function* failing() {
    yield bytes.subarray(0, ends[0]);
    throw new Error("EIO");
  }
  await assert.rejects(wholeRecords(failing()), /EIO/);
});
