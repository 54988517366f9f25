import assert from "node:assert/strict";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "../../support/permitted.ts";
import { tempDir } from "../../support/temp_dir.ts";
import { PLAIN, Rig } from "./rig.ts";

const EACH = { ...PLAIN, MaxCdrs: 1, ArchiveCommand: "archive.sh {0}" };
const NOTE = 'basename "$1" >> archived';
/** It gives up by itself, should the test fail. */
const HELD = `echo $$ >> started; for n in $(seq 1500); do [ -e go ] && break; sleep 0.02; done; ${NOTE}`;

async function start(script: string, properties = {}) {
  const rig = await Rig.create({ main: EACH }, properties);
  rig.script("archive.sh", script);
  await rig.activate();
  return Object.assign(rig, { go: () => writeFileSync(join(rig.dataDir, "go"), "") });
}

test("the command has no shell, gets the path as one argument, and sees none of the node's secrets", async () => {
  using folder = tempDir();
  const dataDir = join(folder.path, "my data {0} $&");
  mkdirSync(dataDir);
  const ArchiveCommand = "${rhino.dir.home}${/}cdr-bin${/}args.sh  {0} --to={0}.gz 'a b' \"it's\" ; $HOME *";
  const FilenamePattern = "a b;$(touch x)'.log";
  await using rig = await Rig.create({ main: { ...PLAIN, ArchiveCommand, FilenamePattern } }, {}, { dataDir });
  rig.script("args.sh", 'printf "%s\\n" "$@" "[$CERATOPS_TEST_SECRET]" > archived');
  Deno.env.set("CERATOPS_TEST_SECRET", "secret");
  await rig.activate();
  rig.cdr.write("a");
  await rig.deactivate();
  Deno.env.delete("CERATOPS_TEST_SECRET");
  const path = rig.path(FilenamePattern);
  assert.deepEqual(rig.noted(), [path, `--to=${path}.gz`, "a b", "it's", ";", "$HOME", "*", "[]"]);
  assert.deepEqual(rig.files(), [FilenamePattern]);
});

test("a command that fails raises an alarm with its last words, and a reload tries the file again", async () => {
  await using rig = await start('echo "no route to the billing host" >&2; exit 3');
  rig.cdr.write("a");
  await rig.until(() => rig.alarms().length > 0);
  assert.deepEqual(rig.alarms(), ["cdr.archive-failure cdr:main:1"]);
  assert.match(
    rig.bed.alarms()[0].message,
    /main_1\.log.* exited with status 3\. It said: no route to the billing host/,
  );
  rig.script("archive.sh", NOTE);
  await rig.reload();
  await rig.until(() => rig.usage.filesToArchive === 0);
  assert.deepEqual([rig.noted(), rig.files(), rig.alarms()], [["main_1.log"], ["main_1.log"], []]);
});

test("a command that has gone raises the same alarm, and writing goes on", async () => {
  await using rig = await start(NOTE);
  rmSync(join(rig.dataDir, "cdr-bin"), { recursive: true });
  await rig.cdr.writeNow("a");
  await rig.until(() => rig.alarms().length > 0);
  assert.match(rig.bed.alarms()[0].message, /could not start/);
  await rig.cdr.writeNow("b");
});

test("an error outside the command raises the archiver's own alarm, until a deactivation", async () => {
  await using rig = await start("rm cdr/.main_1.log.claim; mkdir -p cdr/.main_1.log.claim/in-the-way");
  rig.cdr.write("a");
  await rig.until(() => rig.alarms().length > 0);
  assert.deepEqual(rig.alarms(), ["cdr.archive-thread-failure cdr:main:1"]);
  await rig.deactivate();
  assert.deepEqual(rig.alarms(), []);
});

test("a long queue raises its alarm, and a deactivation waits for it, however long that takes", async () => {
  await using rig = await start(HELD, { ArchiveQueueSizeAlarmRaise: 10, ArchiveQueueSizeAlarmClear: 5 });
  for (let n = 0; n < 10; n++) rig.cdr.write("a");
  await rig.until(() => rig.usage.filesToArchive === 10);
  assert.deepEqual(rig.alarms(), []);
  await rig.cdr.writeNow("a");
  await rig.until(() => rig.usage.filesToArchive === 11);
  assert.deepEqual(rig.alarms(), ["cdr.archive-queue-size cdr:main:1"]);
  await rig.bed.platform.runtime.adaptors.deactivate("cdr");
  await rig.bed.advance(3 * 3_600_000);
  assert.equal(rig.entity.state, "stopping");
  rig.go();
  await rig.until(() => rig.entity.state === "inactive");
  assert.deepEqual(rig.noted(), Array.from({ length: 11 }, (_, n) => `main_${n + 1}.log`));
  assert.deepEqual([rig.files().length, rig.alarms()], [11, []]);
});

test("removing the guard activity ends the stop, and the next activation archives what was left", async () => {
  await using rig = await start(HELD);
  for (const line of "ab") rig.cdr.write(line);
  await rig.until(() => rig.usage.filesToArchive === 2 && rig.noted("started").length === 1);
  await rig.bed.platform.runtime.adaptors.deactivate("cdr");
  const { host } = rig.entity;
  const described = [...host.activities.values()].map((each) => host.adaptor.describeActivity!(each));
  assert.deepEqual(described, ["CDR deactivation guard: 2 files to archive"]);
  host.endActivities();
  await rig.until(() => rig.entity.state === "inactive");
  assert.deepEqual(rig.noted(), []);
  rig.go();
  await rig.activate();
  await rig.deactivate();
  assert.deepEqual(rig.noted(), ["main_1.log", "main_2.log"]);
});

test("once the command works again, the files that it failed on are tried with no reload", async () => {
  await using rig = await start("exit 3");
  await rig.cdr.writeNow("a");
  await rig.until(() => rig.alarms().length > 0);
  rig.script("archive.sh", NOTE);
  await rig.cdr.writeNow("b");
  await rig.until(() => rig.noted().length === 2 && rig.usage.filesToArchive === 0);
  assert.deepEqual([rig.noted(), rig.files(), rig.alarms()], [["main_2.log", "main_1.log"], rig.completed(), []]);
});

test("a file that the command always fails on is tried once for each success, and keeps the alarm", async () => {
  await using rig = await start(`${NOTE}\n! grep -q poison "$1"`);
  await rig.cdr.writeNow("poison");
  await rig.cdr.writeNow("b");
  await rig.until(() => rig.noted().length === 3 && rig.usage.filesToArchive === 0);
  assert.deepEqual(rig.alarms(), ["cdr.archive-failure cdr:main:1"]);
  await rig.deactivate();
  assert.deepEqual(rig.noted(), ["main_1.log", "main_2.log", "main_1.log"]);
});
