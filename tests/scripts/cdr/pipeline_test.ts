import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { DatabaseSync } from "node:sqlite";
import { gzipSync } from "node:zlib";
import { Call, fileOf } from "../../adaptors/cdr/format/samples.ts";
import { test } from "../../support/permitted.ts";
import { folderOf } from "./folder.ts";

const AT = "2026-01-01T23:34:05.006-03:30";
const texts = fileOf(["1", "2", "3"]);

const ODD = `export default class {
  async process({ value }) { await null; return value.text !== "2"; }
}`;
const TRACE = `export default {
  start: (run) => run.print("start " + run.properties.get("a") + run.properties.get("b")),
  startFile: (file, run) => run.print("startFile " + file.path),
  process(cdr, run) {
    if (cdr.value.text === run.properties.get("fail")) throw new Error("no tariff");
    run.print("cdr " + cdr.value.text);
  },
  endFile: (file, run) => run.print("endFile " + file.header.rhino_node),
  end: (run) => run.print("end " + run.failed),
}`;

test("processors run in order, with their properties, and one can keep a CDR from the rest", async () => {
  using folder = folderOf({ a: texts.bytes, b: gzipSync(texts.bytes), "odd.ts": ODD, "trace.ts": TRACE });
  const file = (name: string) => `startFile ${name}\ncdr 1\ncdr 3\nendFile 101\n`;
  assert.deepEqual(await folder.cdr("pipeline -p a=x=y -p b= -c odd.ts trace.ts --files b a"), {
    code: 0,
    stdout: `start x=y\n${file("b")}${file("a")}end false\n`,
    stderr: "",
  });
});

test("a processor that throws ends the run with the CDR's offset, and -i skips that CDR", async () => {
  using folder = folderOf({
    a: texts.bytes,
    "trace.ts": TRACE,
    "none.ts": "export const a = 1;",
    "bad.ts": "export {",
  });
  const error = `The processor trace.ts failed on the CDR at offset ${texts.ends[0]} of a: no tariff (trace.ts:5)`;
  const failed = await folder.cdr("pipeline -p fail=2 -c trace.ts stats -f a");
  assert.deepEqual([failed.code, failed.stderr], [1, error]);
  assert.match(failed.stdout, /cdr 1\nend true\n$/);
  const ignored = await folder.cdr("pipeline -i -p fail=2 -c trace.ts stats -f a");
  assert.deepEqual([ignored.code, ignored.stderr], [0, `${error}\nErrors that were ignored: 1\n`]);
  assert.match(ignored.stdout, /cdr 3\n[^]*CDRs: 2\n/);
  assert.match((await folder.cdr("pipeline -c none.ts -f a")).stderr, /default export must be an object or a class/);
  assert.match((await folder.cdr("pipeline -c bad.ts -f a")).stderr, /^Cannot load the processor bad.ts: .*bad.ts:1/);
});

test("stats counts each file and all of them, also under the name of Rhino's class", async () => {
  using folder = folderOf({ a: texts.bytes, b: fileOf([Call.create({ call_id: "" }), "4"]).bytes });
  const { stdout } = await folder.cdr(
    "pipeline -c com.opencloud.slee.resources.cdr.process.GenerateStatsCdrProcessor -f a b",
  );
  const span = `  From ${AT} to ${AT}\n`;
  const header = '  Header: ra_name="CDR" rhino_node="101"\n';
  assert.ok(
    stdout.startsWith(`a\n${header}  Bytes: ${texts.bytes.length}\n  CDRs: 3\n    (text): 3\n${span}b\n`),
    stdout,
  );
  assert.ok(stdout.endsWith(`All 2 files\n  CDRs: 5\n    (text): 4\n    billing.Call: 1\n${span}`), stdout);
});

test("sqlite loads each file whole or not at all, and never twice", async () => {
  const quote = `007'); DROP TABLE cdr_files; --"`;
  const { bytes } = fileOf([
    Call.create({ call_id: "007", status: 200, cap: 2n ** 63n - 1n }),
    Call.create({ call_id: quote, caller: { uri: "u" }, marks: [1], cap: 2n ** 63n }, { "roaming.network": "n" }),
  ]);
  using folder = folderOf({ a: bytes, copy: gzipSync(bytes), cut: texts.bytes.subarray(0, -6), b: texts.bytes });
  const load = (files: string) => folder.cdr(`pipeline -c sqlite -p database=${folder.path}/db -f ${files}`);
  const first = await load("a cut");
  assert.deepEqual([first.code, first.stdout], [1, "a: loaded 2\n"]);
  assert.equal((await load("copy b")).stdout, "copy: skipped, since it was loaded as a\nb: loaded 3\n");
  using database = new DatabaseSync(`${folder.path}/db`, { readBigInts: true });
  const rows = (sql: string) => database.prepare(sql).all().map((row) => Object.values(row));
  assert.deepEqual(rows(`SELECT call_id, status, cap, marks, "caller.uri", "[roaming.network]" FROM "billing.Call"`), [
    ["007", 200n, 2n ** 63n - 1n, null, null, null],
    [quote, null, "9223372036854775808", '["1"]', "u", "n"],
  ]);
  assert.deepEqual(
    rows("SELECT text, cdr_time FROM cdr_text"),
    ["1", "2", "3"].map((n) => [n, "2026-01-02T03:04:05.006Z"]),
  );
  assert.deepEqual(rows("SELECT cdrs FROM cdr_files"), [[2n], [3n]]);
  assert.match(
    (await folder.cdr("pipeline -c sqlite -f a")).stderr,
    /failed to start: name its file with -p database=/,
  );
  assert.match((await folder.cdr(`pipeline -c sqlite -p database=${folder.path}/b -f a`)).stderr, /not a database/);
});

test("sqlite skips a file that is still being written, whose CDRs would come again", async () => {
  using folder = folderOf({ "a.tmp": fileOf(["1", "2"]).bytes, "a.log": texts.bytes });
  const { code, stdout } = await folder.cdr(`pipeline -c sqlite -p database=${folder.path}/db -f a.tmp a.log`);
  assert.match(stdout, /^a\.tmp: skipped, .*\na\.log: loaded 3\n$/);
  using database = new DatabaseSync(`${folder.path}/db`);
  assert.deepEqual([code, database.prepare("SELECT * FROM cdr_text").all().length], [0, 3]);
});

test("the processor in the manual does what the manual says", async () => {
  const page = readFileSync(new URL("../../../docs/cdr-tools.md", import.meta.url), "utf8");
  const [, code] = /^```ts\n(\/\/ failures\.ts\n[^]*?)^```/m.exec(page)!;
  const { bytes } = fileOf([200, 486, 503, 503].map((status) => Call.create({ call_id: "", status })));
  using folder = folderOf({ a: bytes, "failures.ts": code });
  const { stdout } = await folder.cdr("pipeline -p from=500 -c failures.ts list -f a");
  assert.equal(stdout, `${`${AT} billing.Call call_id="" status=503\n`.repeat(2)}503: 2\n`);
});
