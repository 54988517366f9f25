import assert from "node:assert/strict";
import { eventually } from "../../support/eventually.ts";
import { test } from "../../support/permitted.ts";
import { FEED_CONTRACT, FEED_LENGTH } from "./feed_contract.ts";
import { create, profilesOf, put, STORE_CONTRACT } from "./store_contract.ts";

test("the PostgreSQL management store", async (t) => {
  const { startPostgres } = await import("../../support/postgres.ts");
  const { Database } = await import("../../../facilities/storage/postgres/database.ts");
  const { PostgresStore } = await import("../../../facilities/storage/postgres/postgres_store.ts");
  await using server = await startPostgres();
  await using database = await Database.open(await server.newDatabase());
  type Store = Awaited<ReturnType<typeof PostgresStore.open>>;
  const step = (name: string, check: (one: Store, other: Store) => Promise<void>) =>
    t.step(name, async () => {
      const open = () => PostgresStore.open(database, { feedLength: FEED_LENGTH });
      const [one, other] = await Promise.all([open(), open()]);
      try {
        await check(one, other);
      } finally {
        await Promise.all([one.close(), other.close()]);
        await database.query(`delete from revisions; delete from profile_tables; delete from profiles;
          delete from records; delete from feed; insert into feed values (0, '', '', '{}')`);
      }
    });

  for (const [name, check] of Object.entries({ ...STORE_CONTRACT, ...FEED_CONTRACT })) await step(name, check);

  await step("sweeps away the profiles of a removed table, and no others", async (store) => {
    await store.write([create("T"), ...Array.from({ length: 6000 }, (_, n) => put("T", `${n}`))]);
    await store.write([{ op: "remove-table", table: "T" }, create("T"), put("T", "kept")]);
    await eventually(async () => assert.equal((await database.query("select from profile_tables")).length, 1));
    assert.equal((await database.query("select from profiles")).length, 1);
    assert.deepEqual([...(await profilesOf(store, "T")).keys()], ["kept"]);
  });

  await step("tells those who watch of an entry", async (one, other) => {
    let heard = 0;
    const stop = other.watch(() => heard++);
    await eventually(() => assert.equal(heard, 1));
    await one.append({ changes: [] }, { id: "a", text: "{}", base: 0, guards: [], touches: [] });
    await eventually(() => assert.equal(heard, 2));
    stop();
  });
});
