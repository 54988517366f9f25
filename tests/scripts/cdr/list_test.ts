import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { parse } from "csv-parse/sync";
import { Call, fileOf } from "../../adaptors/cdr/format/samples.ts";
import { ROOT, runCommand } from "../../support/node_process.ts";
import { test } from "../../support/permitted.ts";
import { folderOf } from "./folder.ts";

const AT = "2026-01-01T23:34:05.006-03:30";
const { bytes, ends } = fileOf([
  Call.create({ call_id: "one", caller: { uri: "sip:a@x", role: "CALLER" }, status: 200 }),
  Call.create({ call_id: "two", legs: [{ to: { uri: "sip:B@x" } }], cap: 2n ** 64n - 1n }, {
    "roaming.network": "200",
  }),
  "a,b",
]);
const LINES = [
  `${AT} billing.Call call_id="one" caller={uri="sip:a@x" role="CALLER"} status=200\n`,
  `${AT} billing.Call call_id="two" legs=[{to={uri="sip:B@x"}}] cap=18446744073709551615 [roaming.network]="200"\n`,
  `${AT} - text="a,b"\n`,
];
const ALL = LINES.join("");

test("list prints a line for each CDR of plain and gzipped files, and of a directory's completed ones", async () => {
  using folder = folderOf({ "a.log": bytes, "b.log.gz": gzipSync(bytes), "c.tmp": bytes.subarray(0, ends[0]) });
  assert.deepEqual(await folder.cdr("list a.log b.log.gz"), { code: 0, stdout: ALL + ALL, stderr: "" });
  assert.equal((await folder.cdr(["list", folder.path])).stdout, ALL + ALL);
  const open = await folder.cdr("list c.tmp");
  assert.deepEqual([open.code, open.stdout], [0, LINES[0]]);
  assert.match(open.stderr, /^c.tmp has no footer/);
});

test("--field and --regex choose CDRs by a field's name, its path, or any value", async () => {
  using folder = folderOf({ a: bytes });
  const choices: [string, number[]][] = [
    ["--field status --regex ^2", [0]],
    ["--regex ^200$", [0, 1]],
    ["--field uri --regex sip\\:.\\@", [0, 1]],
    ["--field legs.to.uri --regex (?i)sip:b", [1]],
    ["--field caller --regex CALLER", [0]],
    ["--field [roaming.network] --regex .", [1]],
    ["--field network --regex .", [1]],
    ["--field cap --regex 615$", [1]],
    ["--field text --regex ,", [2]],
    ["--field marks --regex .", []],
  ];
  for (const [flags, chosen] of choices) {
    const stdout = chosen.map((at) => LINES[at]).join("");
    assert.deepEqual(await folder.cdr(`list ${flags} a`), { code: 0, stdout, stderr: "" }, flags);
  }
  assert.match((await folder.cdr("list --field id --regex . a")).stderr, /^No CDR has a field id/);
});

test("--formatted gives a line to each field, and jsonl keeps every digit", async () => {
  using folder = folderOf({ a: bytes });
  assert.equal(
    (await folder.cdr("list --formatted --regex one a")).stdout,
    `${AT} billing.Call\n  call_id="one"\n  caller={\n    uri="sip:a@x"\n    role="CALLER"\n  }\n  status=200\n\n`,
  );
  const value = { call_id: "two", legs: [{ to: { uri: "sip:B@x" } }], cap: "18446744073709551615" };
  assert.deepEqual(JSON.parse((await folder.cdr("list --format jsonl --regex two a")).stdout), {
    time: AT,
    type: "billing.Call",
    value: { ...value, "[roaming.network]": "200" },
  });
});

test("CSV has one header for all types, and text stays text in a spreadsheet", async () => {
  using folder = folderOf({ a: bytes, b: fileOf(["=1+1", "+6421555", "007", 'x;@SUM(A1)"\nend']).bytes });
  const { stdout } = await folder.cdr("list --format csv a b");
  const rows = parse(stdout, { bom: true, columns: true }) as Record<string, string>[];
  const set = rows.map((row) => Object.fromEntries(Object.entries(row).slice(2).filter(([, cell]) => cell !== "")));
  assert.deepEqual([rows[0]["cdr:time"], rows[0]["cdr:type"], rows[0].marks], [AT, "billing.Call", ""]);
  assert.deepEqual(set, [
    { call_id: "one", status: "200", "caller.uri": "sip:a@x", "caller.role": "CALLER" },
    { call_id: "two", legs: '[{"to":{"uri":"sip:B@x"}}]', cap: "'18446744073709551615", "[roaming.network]": "200" },
    ...["a,b", "'=1+1", "'+6421555", "'007", "x;'@SUM(A1)\"\nend"].map((text) => ({ text })),
  ]);
});

test("no format lets a record's control characters reach a terminal", async () => {
  const text = "a\x1b[2J\x9b\x7f\u202e\r\n\tb";
  using folder = folderOf({
    a: fileOf([text, Call.create({ call_id: text, usage: { by_zone: { [text]: 1 } } })]).bytes,
  });
  for (const [format, lines] of Object.entries({ line: 2, formatted: 11, jsonl: 2, csv: 3 })) {
    const { stdout } = await folder.cdr(`list --format ${format} a`, { terminal: true });
    assert.equal(stdout.split(/\r?\n/).length - 1, lines, stdout);
    assert.doesNotMatch(stdout.replace(/\r?\n/g, ""), /[\p{Cc}\u202e]/u);
    if (format === "jsonl") assert.equal(JSON.parse(stdout.split("\n")[0]).value.text, text);
  }
});

test("damage ends a listing after the CDRs before it, unless -i is given", async () => {
  const damaged = bytes.with(ends[1], 0xff);
  using folder = folderOf({ a: damaged, b: bytes });
  const error = `Cannot read a at offset ${ends[1]}: no record begins here`;
  assert.deepEqual(await folder.cdr("list a b"), { code: 1, stdout: LINES[0] + LINES[1], stderr: error });
  assert.deepEqual(await folder.cdr("list -i a b"), {
    code: 0,
    stdout: LINES[0] + LINES[1] + ALL,
    stderr: `${error}\nErrors that were ignored: 1\n`,
  });
  const csv = await folder.cdr("list --format csv a b");
  assert.deepEqual([csv.code, csv.stdout.split("\r\n").length, csv.stderr], [1, 4, error]);
});

test("-i reports every one of a long run of unreadable CDRs, and lists those around them", async () => {
  const unreadable = { ...Call.create({ call_id: "" }), bytes: new Uint8Array() };
  using folder = folderOf({ a: fileOf(["a,b", ...Array(2500).fill(unreadable), "a,b"]).bytes });
  const { stdout, stderr } = await folder.cdr("list -i a");
  assert.equal(stdout, LINES[2] + LINES[2]);
  assert.equal(stderr.match(/: it lacks the required field call_id\n/g)?.length, 2500);
});

test("a record past the size limit is read once the limit is raised", async () => {
  using folder = folderOf({ a: Uint8Array.of(10, 0x81, 0x80, 0x80, 0x20) });
  assert.match((await folder.cdr("list a")).stderr, /claims 67108865 bytes, and the limit is 67108864.*--size-limit/);
  assert.match((await folder.cdr("list -s 67108865 a")).stderr, /the file ends inside a record/);
});

test("a long run shows progress on standard error, and leaves none on a terminal", async () => {
  using folder = folderOf({ a: fileOf(Array(3000).fill("x".repeat(100))).bytes });
  let time = 0;
  const now = () => time += 3000;
  const logged = await folder.cdr("list a", { now });
  assert.match(logged.stderr, /^(Read 0\.\d MB \(\d+%\): [\d,]+ CDRs\n){2,}$/);
  assert.equal(logged.stdout.split("\n").length, 3001);
  const { stderr } = await folder.cdr("list a", { now, terminal: true });
  assert.ok(stderr.includes("Read 0.") && stderr.endsWith("\r\x1b[K") && !stderr.includes("\n"));
});

test("a slip in the command is named before anything is read", async () => {
  using folder = folderOf({ a: bytes });
  const slips: [string, RegExp][] = [
    ["list", /^Usage:/],
    ["lsit a", /"lsit" is neither list nor pipeline/],
    ["list a missing.log", /Cannot read missing.log: there is no such file/],
    ["list --feild x a", /there is no flag --feild/],
    ["list --field x a", /--field needs --regex/],
    ["list --field --regex x a", /--field needs a value/],
    ["list --regex ( a", /--regex "\(" is not a JavaScript pattern: Unterminated group/],
    ["list --regex x --regex y a", /--regex is given twice/],
    ["list --format xml a", /--format must be one of line, formatted, jsonl, csv/],
    ["list -s 100 a", /--size-limit must be a whole number from 67108864/],
    ["pipeline a -c list", /follows neither -c nor -f/],
    ["pipeline -f a", /no processor is named/],
    ["pipeline -c list", /no file is named/],
    ["pipeline -c list -p x -f a", /-p needs name=value, not "x"/],
    ["pipeline -c lsit -f a", /Cannot load the processor lsit: there is no such file. Those built in are list,/],
  ];
  for (const [args, error] of slips) {
    const { code, stdout, stderr } = await folder.cdr(args);
    assert.deepEqual([code, stdout], [1, ""], args);
    assert.match(stderr, error);
  }
});

test("deno task cdr takes paths from the caller's folder, exits 1 on damage, and stops when its reader does", async () => {
  using folder = folderOf({ cut: bytes.subarray(0, ends[1] + 3), long: fileOf(Array(50_000).fill("x")).bytes });
  const script = `cd "$FOLDER"; cdr() { "$RUNTIME" task -q --config "$ROOT/deno.json" cdr "$@"; echo "exit $?" >&2; }
    cdr list cut; cdr list long | head -n 1; cdr list long > /dev/full`;
  const env = { FOLDER: folder.path, RUNTIME: Deno.execPath(), ROOT };
  const { stdout, stderr } = await runCommand([script], { command: ["sh", "-c"], env });
  assert.equal(stdout, `${LINES[0]}${LINES[1]}${AT} - text="x"\n`);
  assert.ok(stderr.startsWith(`Cannot read cut at offset ${ends[1]}: the file ends inside a record\nexit 1\nexit 0\n`));
  assert.match(stderr, /exit 0\nCannot write to standard output: .*space.*\nexit 1\n$/);
});

test("the cdr-list suite lists every CDR of its file, and measures the memory", async () => {
  const { stdout, stderr } = await runCommand(["bench", "cdr-list", "--population", "2000"]);
  assert.equal(stderr, "");
  assert.match(stdout, /Peak resident MB +[1-9][^]*CDRs a second +[1-9]/);
});
