import assert from "node:assert/strict";
import { join } from "node:path";
import { SqliteSessionStore } from "../../../../facilities/cluster/sessions/sqlite/sqlite_session_store.ts";
import { test } from "../../../support/permitted.ts";
import { tempDir } from "../../../support/temp_dir.ts";
import { change, sessionContract, stored, swept } from "./session_contract.ts";

test("sessions in SQLite keep the contract", async (t) => {
  using directory = tempDir();
  const store = new SqliteSessionStore(join(directory.path, "sessions.db"));
  await sessionContract(t, store).finally(() => store.close());
});

test("there is no file until a session is stored, and the next start finds it", async () => {
  using directory = tempDir();
  const path = join(directory.path, "sessions.db");
  const store = new SqliteSessionStore(path);
  assert.deepEqual([await store.owners(), await store.find("k"), await store.write(1, [])], [[], null, []]);
  assert.deepEqual([...Deno.readDirSync(directory.path)], []);
  await Promise.all([store.write(1, [change("a", 1)]), store.close()]);
  await assert.rejects(store.owners(), /has been closed/);
  const next = new SqliteSessionStore(path);
  assert.deepEqual(await swept(next, 1), [stored("a", 1, 1)]);
  await next.close();
});

test("a damaged file of sessions is refused and left alone, until it is moved away", async () => {
  using directory = tempDir();
  const path = join(directory.path, "sessions.db");
  Deno.writeTextFileSync(path, "not a database".repeat(100));
  const store = new SqliteSessionStore(path);
  await assert.rejects(store.owners(), { code: "invalid", message: /sessions.db: it is damaged/ });
  assert.equal(Deno.readTextFileSync(path), "not a database".repeat(100));
  Deno.removeSync(path);
  assert.deepEqual(await store.write(1, [change("a", 1)]), []);
  await store.close();
});
