import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { seededRandom } from "../../../facilities/testing/seeded_random.ts";
import { runCommand, Subprocess } from "../../support/node_process.ts";
import { test } from "../../support/permitted.ts";
import { tempDir } from "../../support/temp_dir.ts";
import { idsIn, linesIn } from "./rig.ts";

const ROUNDS = 50;
const command = [Deno.execPath(), "run", "-A", join(import.meta.dirname!, "doomed_writer.ts")];

test(`over ${ROUNDS} rounds of kill -9 under load, every acknowledged record is in one completed file, once`, async () => {
  using folder = tempDir();
  const directory = join(folder.path, "cdr");
  const random = seededRandom(6);
  const acknowledged: string[] = [];
  let interrupted = 0;
  for (let round = 0; round < ROUNDS; round++) {
    await using writer = new Subprocess([folder.path, String(round)], { command });
    await writer.printed(/^\d+-\d+\n/);
    await setTimeout(random() * 40);
    assert.equal(await writer.stop("SIGKILL"), null, writer.stderr);
    for (const id of writer.stdout.split("\n").slice(0, -1)) acknowledged.push(id);
    if (readdirSync(directory).some((name) => name.endsWith(".tmp"))) interrupted++;
  }
  const { code, stderr } = await runCommand([folder.path], { command });
  assert.equal(code, 0, stderr);

  const found: string[] = [];
  // A kill can leave an empty claim, which a recovery removes only when it is old.
  for (const name of readdirSync(directory).filter((name) => !name.endsWith(".claim"))) {
    assert.match(name, /^\d+(-\d+)?\.(bin|txt)$/);
    if (name.endsWith(".bin")) found.push(...await idsIn(join(directory, name)));
    else {
      const lines = linesIn(join(directory, name));
      assert.match(`${lines.shift()}\n${lines.pop()}`, /^# CDR file created .*\n# CDR file completed /, name);
      found.push(...lines);
    }
  }
  const distinct = new Set(found);
  assert.deepEqual(found.filter((id) => !/^\d+-\d+$/.test(id)), []);
  assert.equal(found.length, distinct.size, "some records were written twice");
  assert.deepEqual(acknowledged.filter((id) => !distinct.has(id)), []);
  assert.ok(interrupted > ROUNDS / 2, `only ${interrupted} kills left a file open`);
});
