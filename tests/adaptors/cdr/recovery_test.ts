import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import { test } from "../../support/permitted.ts";
import { Charge, idsIn, PLAIN, Rig } from "./rig.ts";

const LEFT = "cdr_101_main_1700000000000123456.tmp";

/** A completed binary file, and its size after each record. */
async function sample() {
  await using rig = await Rig.start();
  const ends: number[] = [];
  for (const id of "abc") {
    await rig.cdr.writeNow(Charge.create({ id }));
    ends.push(readFileSync(rig.path(rig.files()[0])).length);
  }
  await rig.deactivate();
  return { bytes: readFileSync(rig.path(rig.files()[0])), ends };
}

test("a binary file that ends at any byte is completed with just its whole records", async () => {
  const { bytes, ends } = await sample();
  await using rig = await Rig.create({ main: { FilenamePattern: "%T.log" } });
  const base = 1_700_000_000_000;
  for (let size = 0; size <= bytes.length; size++) {
    rig.plant(`cdr_101_main_${base + size}000000.tmp`, bytes.subarray(0, size));
  }
  await rig.activate();
  assert.deepEqual([rig.files().length, rig.alarms()], [bytes.length + 1 - ends[0], []]);
  for (let size = ends[0]; size <= bytes.length; size++) {
    assert.deepEqual(await idsIn(rig.path(`${base + size}.log`)), [..."abc"].filter((_, n) => ends[n] <= size));
  }
  assert.deepEqual(readFileSync(rig.path(`${base + bytes.length}.log`)), bytes);
});

test("a text file loses its torn line, gets one footer, and is archived", async () => {
  await using rig = await Rig.create({ main: { ...PLAIN, Footer: true, ArchiveCommand: "note.sh" } });
  rig.script("note.sh", 'basename "$1" >> archived');
  rig.plant("cdr_101_main_1.tmp", "a\nb\nhalf of c");
  rig.plant("cdr_101_main_2.tmp", "d\n# CDR file completed earlier\n");
  rig.plant("cdr_101_main_3.tmp", "# CDR file created earlier\n");
  rig.plant("cdr_101_main_4.tmp", "e\n" + "\0".repeat(9000));
  await rig.activate();
  await rig.deactivate();
  const footer = "# CDR file completed 2030-01-01T00:00:00.000Z";
  assert.deepEqual(rig.lines(), {
    "main_1.log": ["a", "b", footer],
    "main_2.log": ["d", "# CDR file completed earlier"],
    "main_3.log": ["e", footer],
  });
  assert.deepEqual(rig.noted(), rig.files());
});

test("in UTF-16, a file is cut at a newline and not at bytes that look like one", async () => {
  await using rig = await Rig.create({ main: { ...PLAIN, Charset: "UTF-16LE" } });
  rig.plant(LEFT, Buffer.from("a\n\u0a05\u0100", "utf16le"));
  await rig.activate();
  assert.deepEqual([rig.files(), readFileSync(rig.path("main_1.log"), "utf16le")], [["main_1.log"], "a\n"]);
});

test("a file is recovered in its own format, whatever the profile now says", async () => {
  const { bytes, ends } = await sample();
  await using rig = await Rig.create({ main: PLAIN, other: { ...PLAIN, CdrFileType: "Binary" } });
  rig.plant(LEFT, bytes.subarray(0, ends[1] + 2));
  rig.plant("cdr_101_other_1.tmp", "a\nb");
  await rig.activate();
  assert.deepEqual([await idsIn(rig.path("main_1.log")), rig.lines()["other_1.log"]], [["a", "b"], ["a"]]);
});

test("damage in the middle of a file is kept aside with what follows it, and raises an alarm", async () => {
  const { bytes, ends } = await sample();
  await using rig = await Rig.create();
  bytes[ends[0]] = 0xff;
  rig.plant(LEFT, bytes);
  await rig.activate();
  assert.deepEqual([await rig.ids(), rig.alarms()], [["a"], ["cdr.records-dropped cdr:main"]]);
  assert.deepEqual(readFileSync(rig.path(`.${LEFT.replace("tmp", "damaged")}`)), bytes.subarray(ends[0]));
});

test("recovery leaves the files of other nodes and streams, and one that is being written", async () => {
  await using live = await Rig.start({ main: PLAIN });
  await live.cdr.writeNow("a");
  for (const name of ["cdr_102_main_1.tmp", "cdr_1011_main_1.tmp", "cdr_101_main_2_1.tmp", LEFT]) {
    live.plant(name, "x\n");
  }
  live.plant(".theirs.log.claim", "cdr_102_main_");
  using locked = Deno.openSync(live.path(LEFT));
  locked.lockSync(true);
  const before = live.files();
  await using second = await Rig.start({ main: PLAIN }, {}, { dataDir: live.dataDir });
  assert.deepEqual(second.files(), before);
});

test("a crash on either side of the rename leaves one file, which is archived", async () => {
  await using rig = await Rig.create({ main: { ...PLAIN, ArchiveCommand: "note.sh" } });
  rig.script("note.sh", 'basename "$1" >> archived');
  rig.plant(".renamed.log.claim", "cdr_101_main_");
  rig.plant("renamed.log", "a\n");
  rig.plant(".main_1.log.claim", "cdr_101_main_");
  rig.plant(LEFT, "b\n");
  rig.plant(".nameless.log.claim", "");
  Deno.utimeSync(rig.path(".nameless.log.claim"), 0, 0);
  await rig.activate();
  await rig.deactivate();
  assert.deepEqual(rig.lines(), { "main_1.log": ["b"], "renamed.log": ["a"] });
  assert.deepEqual(rig.noted().sort(), rig.files());
  await rig.activate();
  await rig.deactivate();
  assert.equal(rig.noted().length, 2);
});
