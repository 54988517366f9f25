// What a stream leaves behind when a reload moves or removes it.

import assert from "node:assert/strict";
import { test } from "../../support/permitted.ts";
import { faultyDisk, fullDisk, linesIn, PLAIN, Rig } from "./rig.ts";

const OLD = { ...PLAIN, OutputDirectoryName: "cdr/old", WriteRetry: 500 };

/** A full disk keeps the old file from being completed. */
async function moveOffFullDisk(rig: Rig) {
  await rig.cdr.writeNow("a");
  const disk = fullDisk();
  await rig.table.update("main", { OutputDirectoryName: "cdr" });
  await rig.reload();
  return disk;
}

test("a file that a full disk kept from being completed keeps an alarm, and is completed when there is room", async () => {
  await using rig = await Rig.start({ main: OLD });
  (await moveOffFullDisk(rig)).mend();
  await rig.cdr.writeNow("b");
  assert.deepEqual(rig.alarms(), ["cdr.write-failure cdr:main:1:recovery"]);
  await rig.bed.advance(500);
  await rig.until(() => rig.alarms().length === 0);
  assert.deepEqual(rig.files("old").map((name) => linesIn(rig.path(`old/${name}`))), [["a"]]);
  assert.match(rig.files("old")[0], /^main_\d+\.log$/);
});

test("if the entity stops before that, an alarm says where the file is", async () => {
  await using rig = await Rig.start({ main: OLD });
  using _ = await moveOffFullDisk(rig);
  await rig.deactivate();
  assert.deepEqual(rig.alarms(), ["cdr.records-dropped cdr:main"]);
  assert.match(rig.bed.alarms()[0].message, /cdr\/old\/cdr_101_main_\*\.tmp/);
});

test("a file in the old directory whose archiving failed goes to the stream's new command", async () => {
  await using rig = await Rig.create({ main: { ...OLD, MaxCdrs: 1, ArchiveCommand: "bad.sh" } });
  rig.script("bad.sh", "exit 1");
  rig.script("good.sh", 'cat "$1" >> archived');
  await rig.activate();
  await rig.cdr.writeNow("a");
  await rig.until(() => rig.alarms().length > 0);
  await rig.table.update("main", { OutputDirectoryName: "cdr", ArchiveCommand: "good.sh" });
  await rig.reload();
  await rig.deactivate();
  assert.deepEqual([rig.noted(), rig.files("old")], [["a"], ["main_1.log"]]);
});

test("a stop that comes while a reload waits for the old disk still writes the records to the new one", async () => {
  await using rig = await Rig.start({ main: OLD });
  await rig.cdr.writeNow("a");
  const hung = Promise.withResolvers<void>();
  let hangs = true;
  using _ = faultyDisk("write", (write, bytes) => hangs && bytes[0] === 0x62 ? hung.promise : write());
  rig.cdr.write("b");
  await rig.table.update("main", { OutputDirectoryName: "cdr" });
  const reloaded = rig.reload();
  await rig.until(() => rig.status().streams.main.attributes.OutputDirectoryName === "cdr");
  await rig.bed.advance(2000);
  await reloaded;
  const stopped = rig.deactivate();
  await rig.until(() => !rig.cdr.isOperational());
  hangs = false;
  hung.reject(new Error("I/O error"));
  await stopped;
  const moved = rig.completed().filter((name) => name !== "old").map((name) => linesIn(rig.path(name)));
  assert.deepEqual([moved, rig.usage.recordsDropped], [[["b"]], 0]);
});
