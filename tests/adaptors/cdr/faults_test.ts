import assert from "node:assert/strict";
import { BinaryCdr } from "../../../adaptors/cdr/format/binary_cdr.ts";
import { MOST_RECORDS } from "../../../adaptors/cdr/streams/backlog.ts";
import { test } from "../../support/permitted.ts";
import { Charge, faultyDisk, fullDisk, PLAIN, Rig } from "./rig.ts";

const charge = (id: string) => Charge.create({ id });

test("a full disk fails the waiting write, and the queued records are written once when there is room", async () => {
  await using rig = await Rig.start({ main: { WriteRetry: 500, FilenamePattern: "%s.log" } });
  await rig.cdr.writeNow(charge("before"));
  // There is room for a whole record, and a part of the next.
  using disk = fullDisk(35);
  rig.cdr.write(charge("queued"));
  await assert.rejects(rig.cdr.writeNow(charge("waited")), { reason: "failed", message: /No space left on device/ });
  assert.deepEqual(rig.alarms(), ["cdr.write-failure cdr:main:1"]);
  assert.equal(rig.cdr.isOperational(), false);
  await assert.rejects(rig.cdr.writeNow(charge("refused")), { reason: "unavailable" });
  rig.cdr.write(charge("meanwhile"));

  await rig.bed.advance(500);
  await rig.until(() => rig.usage.writeErrors === 2);
  disk.mend();
  await rig.bed.advance(499);
  assert.equal(rig.cdr.isOperational(), false);
  await rig.bed.advance(1);
  await rig.until(() => rig.usage.recordsQueued === 0);
  assert.deepEqual([rig.cdr.isOperational(), rig.alarms()], [true, []]);
  await rig.deactivate();
  assert.deepEqual(await rig.ids(), ["before", "queued", "meanwhile"]);
  assert.deepEqual([rig.files(), rig.usage.recordsDropped], [["1.log", "2.log"], 0]);
});

for (const method of ["write", "syncData", "sync"] as const) {
  test(`whichever ${method} fails, each record ends in one completed file`, async () => {
    for (let failing = 1, calls = failing; calls >= failing - 1; failing++) {
      await using rig = await Rig.start({ main: { MaxCdrs: 2, WriteRetry: 500 } });
      calls = 0;
      using _ = faultyDisk(
        method,
        (real) => ++calls === failing ? Promise.reject(new Error("I/O error")) : real(),
      );
      for (const id of "abcd") rig.cdr.write(charge(id));
      await rig.until(() =>
        rig.usage.writeErrors === 1 || rig.files().filter((name) => /\.log$/.test(name)).length === 2
      );
      await rig.bed.advance(500);
      await rig.deactivate();
      assert.deepEqual((await rig.ids()).sort(), [..."abcd"], `call ${failing}`);
      assert.deepEqual(rig.files(), rig.completed(), `call ${failing}`);
    }
  });
}

test("a slow disk times each write out at its own time, and the stream rests for twice the timeout", async () => {
  await using rig = await Rig.start({ main: { ...PLAIN, WriteTimeout: 200 } });
  const gate = Promise.withResolvers<void>();
  using _ = faultyDisk("syncData", (sync) => gate.promise.then(() => sync()));
  const failed: string[] = [];
  const write = (line: string) => void rig.cdr.writeNow(line).catch(({ reason }) => failed.push(`${line} ${reason}`));
  write("a");
  await rig.bed.advance(100);
  write("b");
  await rig.bed.advance(99);
  assert.deepEqual([failed, rig.cdr.isOperational()], [[], true]);
  await rig.bed.advance(1);
  assert.deepEqual([failed, rig.alarms()], [["a timeout"], ["cdr.write-timeout cdr:main:1"]]);
  write("c");
  await rig.bed.advance(100);
  assert.deepEqual(failed, ["a timeout", "c unavailable", "b timeout"]);
  gate.resolve();
  await rig.bed.advance(50);
  await rig.until(() => rig.usage.recordsWritten >= 1);
  await rig.bed.advance(50);
  await rig.until(() => rig.usage.recordsWritten === 2);
  await rig.bed.advance(299);
  assert.equal(rig.cdr.isOperational(), false);
  await rig.bed.advance(1);
  assert.deepEqual([rig.cdr.isOperational(), rig.alarms()], [true, []]);
});

test("records beyond the queue's bound, and those left at a stop, are counted and leave an alarm", async () => {
  await using rig = await Rig.start({ main: PLAIN });
  using _ = fullDisk();
  const { cdr } = rig;
  for (let n = 0; n < MOST_RECORDS + 3; n++) cdr.write("a");
  await assert.rejects(cdr.writeNow("b"), { reason: "unavailable", message: /queue is full/ });
  assert.equal(rig.usage.recordsDropped, 3);
  await rig.deactivate();
  assert.deepEqual([rig.usage.recordsDropped, rig.alarms()], [MOST_RECORDS + 3, ["cdr.records-dropped cdr:main"]]);
});

test("records that wait out an error follow their stream to a new directory", async () => {
  await using rig = await Rig.start({ main: { ...PLAIN, OutputDirectoryName: "cdr/broken" } });
  Deno.removeSync(rig.path("broken"));
  rig.plant("broken", "");
  rig.cdr.write("a");
  await rig.until(() => !rig.cdr.isOperational());
  await rig.table.update("main", { OutputDirectoryName: "cdr" });
  await rig.reload();
  await rig.deactivate();
  assert.deepEqual([rig.lines(), rig.alarms()], [{ "broken": [], "main_1.log": ["a"] }, []]);
});

test("a record that breaks the encoder raises the writer's alarm, and costs no other record", async () => {
  await using rig = await Rig.start({ main: { WriteRetry: 500 } });
  rig.cdr.write(charge("a"));
  rig.cdr.write(new BinaryCdr(null as never, new Uint8Array(), []));
  rig.cdr.write(charge("b"));
  await rig.until(() => rig.usage.writeErrors === 1);
  assert.ok(rig.alarms().includes("cdr.write-thread-failure cdr:main:1"));
  await rig.deactivate();
  assert.deepEqual([await rig.ids(), rig.alarms()], [["a", "b"], ["cdr.records-dropped cdr:main"]]);
});

test("an unknown stream, or none with no default, throws and raises its alarm", async () => {
  await using rig = await Rig.start({ main: PLAIN }, { DefaultStream: "" });
  assert.throws(() => rig.cdr.write("a"), { code: "not-found", message: /no default stream/ });
  await assert.rejects(rig.cdr.writeNow("a", { stream: "mian" }), { code: "not-found", message: /no stream "mian"/ });
  assert.deepEqual([undefined, "mian", "main"].map((name) => rig.cdr.isOperational(name)), [false, false, true]);
  assert.deepEqual(rig.alarms(), ["cdr.stream.nodefault cdr", "cdr.stream.missing cdr:mian"]);
  await rig.reload({ DefaultStream: "main" });
  assert.deepEqual(rig.alarms(), ["cdr.stream.missing cdr:mian"]);
  await rig.deactivate();
  assert.deepEqual(rig.alarms(), []);
});

test("an inactive entity is not operational, and drops records loudly without failing the handler", async () => {
  await using rig = await Rig.create();
  rig.cdr.write("before any activation");
  await rig.activate();
  await rig.deactivate();
  assert.equal(rig.cdr.isOperational(), false);
  await assert.rejects(rig.cdr.writeNow("a"), { reason: "unavailable", message: /is not active/ });
  rig.cdr.write("a");
  assert.deepEqual([rig.usage.recordsDropped, rig.alarms()], [2, ["cdr.records-dropped cdr"]]);
});

test("a record that is dropped is traced in full", async () => {
  await using rig = await Rig.start();
  using _ = fullDisk();
  rig.cdr.write(Charge.create({ id: "a", amount: 5 }));
  rig.cdr.write("two\nlines");
  await rig.deactivate();
  rig.cdr.write(charge("b"));
  rig.cdr.write("c", { stream: "other" });
  assert.deepEqual(rig.bed.traces.map(({ message }) => message).filter((message) => message.startsWith("Dropped")), [
    'Dropped from stream main: test.Charge {"id":"a","amount":5}',
    'Dropped from stream main: "two\\nlines"',
    'Dropped from the default stream: test.Charge {"id":"b"}',
    'Dropped from stream other: "c"',
  ]);
});

test("a record is not doubled when the disk that failed its sync also refuses to take it back", async () => {
  await using rig = await Rig.start({ main: { WriteRetry: 500 } });
  await rig.cdr.writeNow(charge("before"));
  const refuse = () => Promise.reject(new Error("I/O error"));
  {
    using _sync = faultyDisk("syncData", refuse);
    using _truncate = faultyDisk("truncate", refuse);
    rig.cdr.write(charge("queued"));
    await assert.rejects(rig.cdr.writeNow(charge("waited")), { reason: "failed" });
  }
  await rig.deactivate();
  assert.deepEqual((await rig.ids()).sort(), ["before", "queued"]);
});

test("a stop that a slow disk holds up traces the records that the end of the process would lose", async () => {
  await using rig = await Rig.start({ main: PLAIN });
  await rig.cdr.writeNow("a");
  const gate = Promise.withResolvers<void>();
  using _ = faultyDisk("write", (write) => gate.promise.then(() => write()));
  rig.cdr.write("b");
  const stopped = rig.deactivate();
  await rig.until(() => !rig.cdr.isOperational());
  await rig.bed.advance(500);
  const traced = rig.bed.traces.filter(({ level }) => level === "severe").map(({ message }) => message);
  gate.resolve();
  await stopped;
  assert.deepEqual([traced, rig.lines()], [['Not yet written to stream main: "b"'], { "main_1.log": ["a", "b"] }]);
});
