import assert from "node:assert/strict";
import { existsSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "../../support/permitted.ts";
import { tempDir } from "../../support/temp_dir.ts";
import { linesIn, PLAIN, Rig } from "./rig.ts";

test("a profile is held to the manual's bounds when it is edited", async () => {
  await using rig = await Rig.create();
  for (
    const [name, refused, least] of [["MaxInterval", 999, 1000], ["WriteTimeout", 199, 200], ["WriteRetry", 0, 500]]
  ) {
    await assert.rejects(rig.table.update("main", { [name]: refused }), new RegExp(`${name} must be .*${least}`));
    await rig.table.update("main", { [name]: least });
  }
  await assert.rejects(rig.reload({ ArchiveQueueSizeAlarmRaise: 9 }), /from 10/);
  await assert.rejects(rig.reload({ ArchiveQueueSizeAlarmClear: 4 }), /from 5/);
  await assert.rejects(rig.reload({ ArchiveQueueSizeAlarmRaise: 79 }), /cannot be above/);
  await assert.rejects(rig.reload({ MaxInterval: 1 }), /MaxInterval must be 0, or from 1000/);
});

test("a reload adds, removes and changes streams under load, loses nothing, and leaves the others open", async () => {
  await using rig = await Rig.start({ main: PLAIN, kept: PLAIN, gone: PLAIN });
  for (const stream of ["kept", "gone"]) await rig.cdr.writeNow(stream, { stream });
  await rig.cdr.writeNow("0");
  await rig.table.update("main", { FilenamePattern: "new_%s.log" });
  await rig.table.remove("gone");
  await rig.table.create("added", PLAIN);
  assert.deepEqual(rig.status().pendingChanges, ["added: added", "main: FilenamePattern=new_%s.log", "gone: removed"]);
  assert.equal(rig.status().streams.main.attributes.FilenamePattern, "%M_%s.log");

  const sent = ["0"];
  let reloaded = false;
  void rig.reload().finally(() => reloaded = true);
  do await rig.cdr.writeNow(String(sent.push(String(sent.length)) - 1)); while (!reloaded);
  assert.deepEqual(rig.completed(), ["gone_1.log", "main_1.log"]);
  assert.deepEqual(rig.status().pendingChanges, []);
  rig.cdr.write("added", { stream: "added" });
  await rig.deactivate();
  const { "main_1.log": before, "new_2.log": after, ...others } = rig.lines();
  assert.deepEqual([...before, ...after], sent);
  assert.deepEqual(others, { "added_1.log": ["added"], "gone_1.log": ["gone"], "kept_1.log": ["kept"] });
});

test("one bad stream stops a whole reload, with its cause, and nothing is made outside what is permitted", async () => {
  await using rig = await Rig.start({ main: PLAIN, "a b": PLAIN });
  using outside = tempDir();
  symlinkSync(outside.path, rig.path("link"));
  rig.script("good.sh", "");
  writeFileSync(join(rig.dataDir, "cdr-bin", "plain.txt"), "");
  symlinkSync("/bin/sh", join(rig.dataDir, "cdr-bin", "shell"));
  await rig.cdr.writeNow("a");
  await rig.table.update("main", { OutputDirectoryName: "cdr/moved" });
  const before = rig.status().streams;
  const OUTSIDE = /is outside the permitted directories .*Permitted(Output|Command)Directories/;
  const refusals: [string, string, RegExp][] = [
    ["OutputDirectoryName", join(outside.path, "new"), OUTSIDE],
    ["OutputDirectoryName", "${rhino.dir.home}/cdr/../units", OUTSIDE],
    ["OutputDirectoryName", "${rhino.dir.home}/cdr-other", OUTSIDE],
    ["OutputDirectoryName", "cdr/link/new", OUTSIDE],
    ["OutputDirectoryName", " ", /cannot be empty/],
    ["OutputDirectoryName", "cdr/${HOME}", /\$\{HOME\} is not a property/],
    ["OutputDirectoryName", "cdr/${user.name", /is not a property/],
    ["FilenamePattern", "../%t", /has a directory in it/],
    ["FilenamePattern", "..", /no file can have/],
    ["FilenamePattern", "%x", /%x is not a specifier/],
    ["FilenamePattern", "100%", /% is not a specifier/],
    ["FilenamePattern", ".%t", /cannot begin with a dot/],
    ["FilenamePattern", "%t.tmp", /cannot end in .tmp/],
    ["FilenamePattern", "%t".repeat(20), /longer than 230 bytes/],
    ["TempFilePrefix", "..${/}", /has a directory in it/],
    ["Charset", "klingon", /not a known character set/],
    ["Charset", "base64", /not a known character set/],
    ["ArchiveCommand", "/bin/sh {0}", OUTSIDE],
    ["ArchiveCommand", "shell {0}", OUTSIDE],
    ["ArchiveCommand", "cdr-bin/../cdr/x {0}", OUTSIDE],
    ["ArchiveCommand", "absent.sh {0}", /no executable file at/],
    ["ArchiveCommand", "plain.txt {0}", /no executable file at/],
    ["ArchiveCommand", 'good.sh "{0}', /quote is never closed/],
  ];
  for (const [attribute, value, cause] of refusals) {
    await rig.table.create("z", { [attribute]: value });
    await assert.rejects(rig.reload(), ({ message }) => {
      assert.match(message, new RegExp(`${attribute} of stream z: `));
      return assert.match(message, cause), true;
    }, value);
    await rig.table.remove("z");
  }
  await rig.table.create("a_b", PLAIN);
  await assert.rejects(rig.reload(), /stream a b has the same temporary files/);
  await assert.rejects(rig.reload({ DefaultStream: "nowhere" }), /no such profile. Its profiles are: a b, a_b, main/);
  await assert.rejects(rig.reload({ CdrStreamConfigurationProfileTable: "None" }), /"None" does not exist/);
  assert.deepEqual(rig.status().streams, before);
  assert.deepEqual([[...Deno.readDirSync(outside.path)], existsSync(rig.path("moved"))], [[], false]);
});

test("an administrator can permit another directory, and a permitted one may itself be a link", async () => {
  using outside = tempDir();
  const [disk, other] = ["disk", "other"].map((name) => join(outside.path, name));
  mkdirSync(disk);
  await using rig = await Rig.create({ main: PLAIN, far: { ...PLAIN, OutputDirectoryName: `${other}/deep` } }, {
    PermittedOutputDirectories: ["${rhino.dir.base}${/}cdr", other],
  });
  symlinkSync(disk, rig.dir);
  await rig.activate();
  for (const stream of ["main", "far"]) rig.cdr.write(stream, { stream });
  await rig.deactivate();
  assert.deepEqual([join(disk, "main_1.log"), join(other, "deep", "far_1.log")].map(linesIn), [["main"], ["far"]]);
});

test("an entity that cannot be activated raises an alarm, and starts once its profile is mended", async () => {
  await using rig = await Rig.create({ main: { Charset: "klingon" } });
  await assert.rejects(rig.activate(), /Charset of stream main/);
  assert.deepEqual([rig.alarms(), rig.cdr.isOperational()], [["cdr.misconfiguration cdr"], false]);
  await rig.table.update("main", { Charset: "UTF-8" });
  await rig.bed.advance(100);
  await rig.until(() => rig.entity.state === "active");
  assert.deepEqual([rig.alarms(), rig.cdr.isOperational()], [[], true]);
});

test("the older properties make a single stream, with no table", async () => {
  const older = { ...PLAIN, Directory: "${rhino.dir.home}${/}cdr${/}old", MaxLines: 1, WriteWait: false };
  await using rig = await Rig.start({}, { ...older, DefaultStream: "", CdrStreamConfigurationProfileTable: "None" });
  assert.equal(rig.status().streams.cdr.attributes.WriteTimeout, 0);
  for (const line of "ab") rig.cdr.write(line);
  await assert.rejects(rig.reload({ MaxCdrs: 5 }), /MaxLines is the older name of MaxCdrs/);
  await rig.deactivate();
  assert.deepEqual(rig.files("old"), ["cdr_1.log", "cdr_2.log"]);
});

test("beside a default stream, they overrule that stream's profile alone", async () => {
  await using rig = await Rig.start({ main: PLAIN, other: PLAIN }, { MaxLines: 7 });
  const { main, other } = rig.status().streams;
  assert.deepEqual([main.attributes.MaxCdrs, main.attributes.CdrFileType, other.attributes.MaxCdrs], [7, "Text", 0]);
});
