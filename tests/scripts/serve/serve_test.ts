import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { runCommand } from "../../support/node_process.ts";
import { test } from "../../support/permitted.ts";
import { startPostgres } from "../../support/postgres.ts";
import { Instance } from "../../support/restricted_host.ts";
import { tempDir } from "../../support/temp_dir.ts";

const UNIT = `
import { defineSbb, defineService, initial, ServiceStarted } from "ceratops";
const id = { name: "Greeter", vendor: "Example", version: "1.0" };
const on = [initial(ServiceStarted, { by: "activity" }, (sbb) => sbb.trace.info("Greetings"))];
export const Greeter = defineService({ root: defineSbb({ id, on }) });
`;

test("serve names the variable that is missing or wrong, and never shows a URL", async () => {
  const DATABASE_URL = "postgres://user:secret@127.0.0.1/db";
  const cases: [Record<string, string>, RegExp][] = [
    [{}, /Set DATABASE_URL/],
    [{ DATABASE_URL }, /Set CERATOPS_ADMIN_PASSWORD/],
    [{ DATABASE_URL: "mysql://user:secret@127.0.0.1/db" }, /DATABASE_URL must be a URL that begins with postgres:/],
    [{ DATABASE_URL, PORT: "http" }, /PORT must be a whole number/],
    [{ DATABASE_URL, CERATOPS_ADDRESS_HEADER: "X-Real-Ip: 1" }, /must be the name of a header/],
  ];
  for (const [env, message] of cases) {
    const { code, stderr } = await runCommand(["serve"], { env });
    assert.equal(code, 1);
    assert.match(stderr, message);
    assert.doesNotMatch(stderr, /secret/);
  }
});

test("a unit outlives its instance where the host lets processes start, and is refused where it does not", async () => {
  using folder = tempDir();
  const unit = join(folder.path, "greeter.ts");
  writeFileSync(unit, UNIT);
  await using server = await startPostgres();
  const database = await server.newDatabase();
  {
    await using instance = new Instance(database);
    await instance.ready();
    assert.match((await instance.console("install", unit)).stderr, /this host lets the node start none/);
    await instance.stop();
  }
  await using first = new Instance(database, { run: true });
  await first.ready();
  for (const words of [["install", unit], ["activateservice", "Greeter"]]) {
    const { code, stderr } = await first.console(...words);
    assert.equal(code, 0, stderr);
  }
  await first.stop();
  await using second = new Instance(database, { run: true });
  await second.printed(/Greetings/);
});
