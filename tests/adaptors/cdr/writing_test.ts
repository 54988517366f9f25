import assert from "node:assert/strict";
import { readFileSync, rmSync, statSync } from "node:fs";
import { defineEvent, defineSbb, defineService, initial, link } from "ceratops";
import { Cdr, type CdrProvider, recordCdrs } from "ceratops/cdr";
import { startTestRuntime } from "ceratops/testing";
import { CdrFile } from "../../../adaptors/cdr/tools/mod.ts";
import { test } from "../../support/permitted.ts";
import { Charge, faultyDisk, idsIn, PLAIN, Rig } from "./rig.ts";

const START = Date.UTC(2030, 0, 1);
const id = (name: string) => ({ name, vendor: "Test", version: "1.0" });
const Work = defineEvent<(cdr: CdrProvider) => unknown>({ id: id("Work") });
const Worker = defineService({
  root: defineSbb({
    id: id("Worker"),
    uses: { cdr: link(Cdr, "cdr") },
    on: [initial(Work, { by: "activity" }, (sbb, work) => work(sbb.uses.cdr) as void)],
  }),
});

function writeThenFail(cdr: CdrProvider) {
  cdr.write("rolled back");
  void cdr.writeNow("at once");
  throw new Error("boom");
}

test("by default a stream is binary, and its file has the manual's names, a header and a footer", async () => {
  await using rig = await Rig.start();
  assert.deepEqual(rig.files(), []);
  await rig.cdr.writeNow(Charge.create({ id: "a", amount: 2n ** 63n }));
  await rig.cdr.writeNow("two\nlines, é€");
  assert.match(rig.files().join(), /^cdr_101_main_\d+\.tmp$/);
  await rig.bed.advance(5);
  await rig.deactivate();
  assert.deepEqual(rig.files(), [`cdr_101_main_${START + 5}.log`]);
  const file = new CdrFile(rig.path(rig.files()[0]));
  const records = await Array.fromAsync(file, ({ value, time }) => [{ ...value }, time!.epochMillis]);
  assert.deepEqual(records, [[{ id: "a", amount: 2n ** 63n }, START], [{ text: "two\nlines, é€" }, START]]);
  const { ra_name, rhino_node, ra_entity, hostname } = file.header!;
  assert.deepEqual([ra_name, rhino_node, ra_entity, hostname], ["CDR", "101", "cdr", "host.example"]);
  assert.equal(file.hasFooter, true);
  assert.equal(statSync(file.path).mode & 0o007, 0);
});

test("write follows its transaction, and writeNow does not", async () => {
  await using rig = await Rig.start({ main: PLAIN });
  await rig.bed.deploy(Worker);
  await rig.bed.startActivity().fire(Work, writeThenFail);
  await rig.bed.startActivity().fire(Work, (cdr) => cdr.write("committed"));
  await rig.deactivate();
  assert.deepEqual(rig.lines(), { "main_1.log": ["at once", "committed"] });
});

Deno.test("the recorder of the test kit treats transactions in the same way", async () => {
  await using runtime = await startTestRuntime({ allowErrors: true });
  const recorder = await recordCdrs(runtime);
  await runtime.deploy(Worker);
  await runtime.startActivity().fire(Work, writeThenFail);
  await runtime.startActivity().fire(Work, (cdr) => cdr.write("committed", { stream: "other" }));
  assert.deepEqual(recorder.written, [{ stream: null, record: "at once" }, { stream: "other", record: "committed" }]);
});

test("a record is not lost when its stream is removed before its transaction commits", async () => {
  await using rig = await Rig.start({ main: PLAIN, other: PLAIN });
  await rig.bed.deploy(Worker);
  await rig.bed.startActivity().fire(Work, (cdr) => (cdr.write("late", { stream: "other" }), rig.bed.sleep(100)));
  await rig.table.remove("other");
  const reloaded = rig.reload();
  await rig.until(() => !("other" in rig.status().streams));
  await rig.bed.advance(100);
  await reloaded;
  assert.deepEqual(rig.lines(), { "other_1.log": ["late"] });
});

test("a record is acknowledged only after its sync, which concurrent writers share", async () => {
  await using rig = await Rig.start();
  const gate = Promise.withResolvers<void>();
  let [syncs, acknowledged] = [0, 0];
  using _ = faultyDisk("syncData", (sync) => (syncs++, gate.promise.then(() => sync())));
  const ids = Array.from({ length: 1000 }, (_, n) => String(n));
  const all = ids.map((id) => rig.cdr.writeNow(Charge.create({ id })).then(() => acknowledged++));
  await rig.until(() => syncs === 1);
  assert.equal(acknowledged, 0);
  gate.resolve();
  await Promise.all(all);
  assert.equal(syncs, 1);
  await rig.deactivate();
  assert.deepEqual(await rig.ids(), ids);
});

test("queued records that follow a group gather for the next, and reach the disk with no further write", async () => {
  await using rig = await Rig.start({ main: PLAIN });
  let syncs = 0;
  using _ = faultyDisk("syncData", (sync) => (syncs++, sync()));
  rig.cdr.write("first");
  await rig.until(() => rig.usage.recordsWritten === 1);
  for (let n = 0; n < 5; n++) rig.cdr.write("more"), await rig.bed.advance(10);
  await rig.until(() => rig.usage.recordsWritten === 6);
  assert.equal(syncs, 2);
});

test("with no WriteSync nothing waits for a sync, and with no WriteTimeout nothing waits at all", async () => {
  await using rig = await Rig.start({ main: { ...PLAIN, WriteSync: false }, queued: { ...PLAIN, WriteTimeout: 0 } });
  const gate = Promise.withResolvers<void>();
  using _ = faultyDisk("syncData", (sync) => gate.promise.then(() => sync()));
  await rig.cdr.writeNow("unsynced");
  assert.equal(readFileSync(rig.path(rig.files()[0]), "utf8"), "unsynced\n");
  await rig.cdr.writeNow("queued", { stream: "queued" });
  await rig.bed.advance(60_000);
  assert.deepEqual([rig.usage.recordsQueued, rig.alarms()], [1, []]);
  gate.resolve();
});

test("a file is completed at MaxCdrs, and once it is larger than MaxSize, even within a group", async () => {
  await using rig = await Rig.start({ main: { ...PLAIN, MaxCdrs: 2 }, sized: { ...PLAIN, MaxSize: 4 } });
  for (const line of "abcde") for (const stream of ["main", "sized"]) rig.cdr.write(line, { stream });
  await rig.deactivate();
  assert.deepEqual(rig.lines(), {
    "main_1.log": ["a", "b"],
    "main_2.log": ["c", "d"],
    "main_3.log": ["e"],
    "sized_1.log": ["a", "b", "c"],
    "sized_2.log": ["d", "e"],
  });
});

test("each binary file describes its own types", async () => {
  await using rig = await Rig.start({ main: { MaxCdrs: 1, FilenamePattern: "%s" } });
  for (const id of "ab") rig.cdr.write(Charge.create({ id }));
  await rig.deactivate();
  assert.deepEqual(await idsIn(rig.path("2")), ["b"]);
});

test("MaxInterval completes a file, and CreateEmptyFiles makes one for every interval", async () => {
  const timed = { ...PLAIN, MaxInterval: 1000 };
  await using rig = await Rig.start({ main: timed, empty: { ...timed, CreateEmptyFiles: true } });
  const isOpen = () =>
    rig.files().some((name) => name.startsWith("cdr_101_empty")) && rig.status().streams.empty.openFile;
  await rig.cdr.writeNow("a");
  await rig.until(isOpen);
  await rig.bed.advance(999);
  assert.deepEqual(rig.completed(), []);
  await rig.bed.advance(1);
  await rig.until(() => rig.completed().length === 2 && isOpen());
  await rig.bed.advance(1000);
  await rig.until(() => rig.completed().length === 3);
  assert.deepEqual(rig.lines(), { "empty_1.log": [], "empty_2.log": [], "main_1.log": ["a"] });
});

test("a pattern has every specifier, and a text file has its times in its header and footer", async () => {
  const FilenamePattern = "%%t_%t_%T_%s_%d_%D_%n_%M";
  await using rig = await Rig.start({ "a/b é": { CdrFileType: "Text", FilenamePattern } }, { DefaultStream: "a/b é" });
  await rig.cdr.writeNow("a");
  await rig.bed.advance(61_000);
  await rig.deactivate();
  const local = (time: number) => new Date(time).toLocaleString("sv").replace(/\D/g, "");
  const end = START + 61_000;
  assert.deepEqual(rig.lines(), {
    [`%t_${end}_${START}_1_${local(end)}_${local(START)}_101_a_b__`]: [
      "# CDR file created 2030-01-01T00:00:00.000Z",
      "a",
      "# CDR file completed 2030-01-01T00:01:01.000Z",
    ],
  });
});

test("a completed file never overwrites another, even when two nodes want one name at once", async () => {
  const streams = { main: { ...PLAIN, MaxCdrs: 1, FilenamePattern: "same.log" } };
  await using one = await Rig.start(streams);
  await using two = await Rig.start(streams, {}, { nodeId: 102, dataDir: one.dataDir });
  one.plant("same.log", "old\n");
  const lines = ["old"];
  for (let n = 0; n < 20; n++) {
    one.cdr.write(`one ${n}`), two.cdr.write(`two ${n}`), lines.push(`one ${n}`, `two ${n}`);
  }
  await Promise.all([one.deactivate(), two.deactivate()]);
  assert.deepEqual(Object.values(one.lines()).flat().sort(), lines.sort());
  assert.deepEqual(one.lines()["same.log"], ["old"]);
  assert.ok(one.files().every((name) => /^same(-\d+)?\.log$/.test(name)), one.files().join());
});

test("a directory that is deleted comes back, with the file that was open in it", async () => {
  await using rig = await Rig.start({ main: { ...PLAIN, MaxCdrs: 2 } });
  rmSync(rig.dir, { recursive: true });
  await rig.cdr.writeNow("a");
  rmSync(rig.dir, { recursive: true });
  await rig.cdr.writeNow("b");
  await rig.deactivate();
  assert.deepEqual(rig.lines(), { "main_1.log": ["a", "b"] });
});

test("a record that does not fit its stream is refused at once, and the stream goes on", async () => {
  await using rig = await Rig.start({ main: PLAIN, binary: { OutputDirectoryName: "cdr/binary" } });
  for (const lineBreak of "\n\r\v\f\x1e\x85\u2028") {
    assert.throws(() => rig.cdr.write(`a${lineBreak}b`), { code: "invalid", message: /is one line, and this has U\+/ });
  }
  for (const line of ["# CDR file created today", "# CDR file completed today"]) {
    assert.throws(() => rig.cdr.write(line), { code: "invalid", message: /would pass for a header or a footer/ });
  }
  await assert.rejects(rig.cdr.writeNow("5 €"), { code: "invalid", message: /ISO-8859-1 has no U\+20AC/ });
  for (const stream of ["main", "binary"]) {
    assert.throws(() => rig.cdr.write("\ud83d", { stream }), /half of a surrogate pair/);
    assert.throws(() => rig.cdr.write({ id: "a" } as never, { stream }), /a record is text, or/);
    assert.throws(() => rig.cdr.write("x".repeat(2 ** 23 + 1), { stream }), /the limit is 8388608/);
  }
  await rig.cdr.writeNow("é");
  assert.deepEqual([rig.usage.recordsWritten, rig.alarms()], [1, []]);
});

for (
  const [Charset, text, hex, lacking] of [
    ["ISO-8859-1", "é", "e90a", "Ā"],
    ["us-ascii", "?", "3f0a", "é"],
    ["UTF8", "😀", "f09f98800a"],
    ["UTF-16", "é", "feff00e9000a"],
    ["UTF-16LE", "é", "e9000a00"],
    ["windows-1252", "€", "800a", "\ufffd"],
    ["ISO-8859-15", "€", "a40a", "¤"],
    ["Shift_JIS", "あ", "82a00a", "😀"],
  ]
) {
  test(`${Charset} is written as its standard says, and never with a stand-in`, async () => {
    await using rig = await Rig.start({ main: { ...PLAIN, Charset } });
    rig.cdr.write(text);
    if (lacking) assert.throws(() => rig.cdr.write(lacking), new RegExp(`${Charset} has no U\\+`));
    await rig.deactivate();
    assert.equal(readFileSync(rig.path("main_1.log"), "hex"), hex);
  });
}

test("a binary record in a text stream is one line of JSON", async () => {
  await using rig = await Rig.start({ main: { ...PLAIN, Charset: "US-ASCII" } });
  rig.cdr.write(Charge.create({ id: "€\n\u2028", amount: 5 }));
  rig.cdr.write(Charge.create({ id: "b", amount: 2n ** 63n }));
  await rig.deactivate();
  assert.deepEqual(rig.lines()["main_1.log"].map((line) => JSON.parse(line)), [
    { id: "€\n\u2028", amount: 5 },
    { id: "b", amount: "9223372036854775808" },
  ]);
});
