import assert from "node:assert/strict";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Call, fileOf, FULL_CALL, PROTOS, TIME } from "../adaptors/cdr/format/samples.ts";
import { ROOT, runCommand } from "../support/node_process.ts";
import { findProgram, interopTest, PROTOBUF_INCLUDES, PYTHON_PROTOBUF } from "../support/programs.ts";
import { tempDir } from "../support/temp_dir.ts";

const NEEDS = ["protoc", PROTOBUF_INCLUDES, PYTHON_PROTOBUF] as const;

/** FULL_CALL in protobuf's JSON. */
const FULL_JSON = {
  ...FULL_CALL,
  scalars: {
    ...FULL_CALL.scalars,
    a_int64: "-9223372036854775808",
    a_uint64: "18446744073709551615",
    a_sint64: "-9007199254740993",
    a_fixed64: "18446744073709551614",
    a_sfixed64: "-4611686018427387907",
    a_bytes: "AP8K",
  },
  usage: {
    amount: "9007199254740993",
    unit: "BYTES",
    steps: [-1, 2],
    at: "2023-11-14T22:13:20.005Z",
    by_zone: { eu: "-4" },
    parts: { "-9007199254740993": { amount: "1", unit: "BYTES" } },
    voucher: 0,
  },
  marks: ["1", "-1"],
  "[roaming.cells]": ["9223372036854775808"],
};

async function succeed(command: string[], env = {}): Promise<string[]> {
  const { code, stdout, stderr } = await runCommand([], { command, env });
  assert.equal(code, 0, stderr);
  return stdout.trim().split("\n");
}

/** Has protoc build the samples, and the file format as the manual gives it. */
async function setUp() {
  const folder = tempDir();
  const [, format] = /^```proto\n([^]*?)^```/m.exec(readFileSync(join(ROOT, "docs/cdr-tools.md"), "utf8"))!;
  for (const [name, text] of Object.entries({ ...PROTOS, "cdr_file.proto": format })) {
    mkdirSync(dirname(join(folder.path, name)), { recursive: true });
    writeFileSync(join(folder.path, name), text);
  }
  const [file, descriptors] = ["a.log", "descriptors"].map((name) => join(folder.path, name));
  const protoc = [findProgram("protoc")!, `-I${folder.path}`];
  await succeed([...protoc, `--python_out=${folder.path}`, "cdr_file.proto"]);
  await succeed([...protoc, "--include_imports", `-o${descriptors}`, "roaming.proto"]);
  const python = (...args: string[]) =>
    succeed(["/usr/bin/python3", "tests/interop/peers/cdr_files.py", ...args], { PYTHONPATH: folder.path });
  return { ...folder, file, descriptors, python };
}

interopTest("Google's library decodes our records from the file alone", NEEDS, async () => {
  using peer = await setUp();
  writeFileSync(peer.file, fileOf([Call.create({ call_id: "first" }), "é\n", Call.create(FULL_CALL)]).bytes);
  // The library's JSON has a repeated extension under its bare name.
  const { "[roaming.cells]": cells, ...others } = FULL_JSON;
  const time = [TIME.epochMillis, TIME.zoneOffsetMinutes];
  assert.deepEqual((await peer.python("read", peer.file)).map((line) => JSON.parse(line)), [
    { time, value: { call_id: "first" }, extensions: [] },
    { time, text: "é\n" },
    { time, value: { ...others, cells }, extensions: ["roaming.Visit.visit", "roaming.network", "roaming.cells"] },
  ]);
});

interopTest("our descriptors are those that protoc makes", NEEDS, async () => {
  using peer = await setUp();
  writeFileSync(peer.file, fileOf([Call.create(FULL_CALL)]).bytes);
  const compared = await peer.python("compare", peer.file, peer.descriptors);
  assert.deepEqual(compared.sort(), [...Object.keys(PROTOS), "google/protobuf/timestamp.proto"].sort());
});

interopTest("cdr list reads a file that Google's library wrote", NEEDS, async () => {
  using peer = await setUp();
  await peer.python("write", peer.file, peer.descriptors, JSON.stringify(FULL_JSON));
  const { code, stdout, stderr } = await runCommand(["cdr", "list", "--format", "jsonl", peer.file]);
  assert.deepEqual([code, stderr], [0, ""]);
  const time = "1970-01-02T13:00:00.001+13:00";
  const usage = { ...FULL_JSON.usage, at: { seconds: "1700000000", nanos: 5000000 } };
  assert.deepEqual(stdout.trim().split("\n").map((line) => JSON.parse(line)), [
    { time, type: "billing.Call", value: { ...FULL_JSON, usage } },
    { time, type: null, value: { text: "plain" } },
  ]);
});
