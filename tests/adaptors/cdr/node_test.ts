import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { CdrFile } from "ceratops/cdr/tools";
import { runConsole, startManagedNode } from "../../scripts/console/console_process.ts";
import { eventually } from "../../support/eventually.ts";
import { runCommand, startNodeProcess } from "../../support/node_process.ts";
import { test } from "../../support/permitted.ts";
import { tempDir } from "../../support/temp_dir.ts";
import { linesIn } from "./rig.ts";

async function call({ sipPort }: { sipPort: number }) {
  const { code, stdout, stderr } = await runCommand(["call", "--sip-port", `${sipPort}`]);
  assert.equal(code, 0, stdout + stderr);
}

test("a node's file is completed by its next start after a kill, and by a stop", async () => {
  using folder = tempDir();
  const directory = join(folder.path, "cdr");
  const recordsIn = (name: string) => Array.fromAsync(new CdrFile(join(directory, name)));
  await using killed = await startNodeProcess({ dataDir: folder.path });
  await call(killed);
  await eventually(async () => assert.equal((await recordsIn(readdirSync(directory)[0])).length, 1));
  await killed.stop("SIGKILL");

  await using node = await startNodeProcess({ dataDir: folder.path });
  assert.match(readdirSync(directory).join(), /^cdr_101_default_\d{13}\.log$/);
  await call(node);
  assert.equal(await node.stop(), 0);
  assert.match(readdirSync(directory).join(), /^cdr_101_default_\d{13}\.log,cdr_101_default_\d{13}\.log$/);
  for (const name of readdirSync(directory)) assert.equal((await recordsIn(name)).length, 1);
});

test("an operator edits a stream, sees what a reload would change, and reloads", async () => {
  await using node = await startManagedNode();
  const run = (...lines: string[]) => runConsole([], { env: node.env, stdin: lines.join("\n") });
  const set = "setprofileattributes CdrStreamConfiguration default";
  const refused = await run(`${set} OutputDirectoryName elsewhere`, "updateraentityconfigproperties cdr");
  assert.equal(refused.code, 1);
  assert.match(refused.stderr, /OutputDirectoryName of stream default: .* is outside the permitted directories/);

  const edited = await run(`${set} OutputDirectoryName cdr CdrFileType Text MaxCdrs 1`, "getraentitystatus cdr");
  assert.match(edited.stdout, /pendingChanges *: .*default: CdrFileType=Text, default: MaxCdrs=1\n/, edited.stderr);
  assert.match(edited.stdout, /CdrFileType *: Binary\n/);
  const reloaded = await run("updateraentityconfigproperties cdr", "getraentitystatus cdr");
  assert.match(reloaded.stdout, /pendingChanges *:\n[^]*CdrFileType *: Text\n/, reloaded.stderr);

  await call(node);
  const directory = join(node.dataDir, "cdr");
  await eventually(() => assert.match(readdirSync(directory).join(), /^cdr_101_default_\d+\.log$/));
  assert.equal(JSON.parse(linesIn(join(directory, readdirSync(directory)[0]))[1]).status, 200);
});
