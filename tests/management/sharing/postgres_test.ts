import assert from "node:assert/strict";
import { eventually } from "../../support/eventually.ts";
import { test } from "../../support/permitted.ts";
import { tempDir } from "../../support/temp_dir.ts";
import { Account } from "../profiles/provisioned_node.ts";
import { MANAGEMENT_SCENARIOS, UNIT_SCENARIOS } from "./management_scenarios.ts";
import { PROFILE_SCENARIOS } from "./profile_scenarios.ts";
import { FEED_LENGTH, type Scenarios, SharingNodes } from "./sharing_nodes.ts";

test("nodes on PostgreSQL", async (t) => {
  const { startPostgres } = await import("../../support/postgres.ts");
  const { Database } = await import("../../../facilities/storage/postgres/database.ts");
  const { PostgresStore } = await import("../../../facilities/storage/postgres/postgres_store.ts");
  await using server = await startPostgres();

  const faults: Scenarios = {
    async "agree with the database, and lose no write that was acknowledged, through kills and a crash"(nodes) {
      const all = await nodes.start(2);
      await all[0].profiles.createTable(Account, "T");
      await nodes.agreed("T");
      const acknowledged: string[] = [];
      let [writing, tried] = [true, 0];
      const writers = [...all, ...all, ...all].map(async ({ profiles }) => {
        while (writing) {
          const name = `p${tried++}`;
          await profiles.table(Account, "T").create(name).then(() => acknowledged.push(name), async ({ code }) => {
            assert.equal(code, "overloaded");
            await new Promise((resolve) => setTimeout(resolve, 20));
          });
        }
      });
      for (
        const fault of [() => server.killBackends(), () => server.restart("immediate"), () => server.killBackends()]
      ) {
        await fault();
        const before = acknowledged.length;
        await eventually(() => assert.ok(acknowledged.length > before + 30));
      }
      writing = false;
      await Promise.all(writers);
      const rows = await eventually(() => nodes.agreed("T"));
      assert.deepEqual(acknowledged.filter((name) => rows[name] === undefined), []);
      assert.ok(tried > acknowledged.length);
    },
  };

  const scenarios = { ...PROFILE_SCENARIOS, ...MANAGEMENT_SCENARIOS, ...UNIT_SCENARIOS, ...faults };
  for (const [name, scenario] of Object.entries(scenarios)) {
    await t.step(name, async () => {
      const url = await server.newDatabase();
      using folder = tempDir();
      await using databases = new AsyncDisposableStack();
      const open = async () => PostgresStore.open(databases.use(await Database.open(url)), { feedLength: FEED_LENGTH });
      await using nodes = new SharingNodes(open, folder.path);
      await scenario(nodes);
    });
  }
});
