import assert from "node:assert/strict";
import { MemoryStore } from "../../../facilities/storage/memory_store.ts";
import { exchangeRates } from "../../../management/licences/cluster_rates.ts";
import { test } from "../../support/permitted.ts";
import { tempDir } from "../../support/temp_dir.ts";
import { MANAGEMENT_SCENARIOS, UNIT_SCENARIOS } from "./management_scenarios.ts";
import { PROFILE_SCENARIOS } from "./profile_scenarios.ts";
import { FEED_LENGTH, SharingNodes } from "./sharing_nodes.ts";

function inMemory(folder?: string) {
  const store = new MemoryStore({ feedLength: FEED_LENGTH });
  return new SharingNodes(() => Promise.resolve(store.another()), folder);
}

for (const [name, scenario] of Object.entries({ ...PROFILE_SCENARIOS, ...MANAGEMENT_SCENARIOS })) {
  Deno.test(`nodes in memory ${name}`, async () => {
    await using nodes = inMemory();
    await scenario(nodes);
  });
}

for (const [name, scenario] of Object.entries(UNIT_SCENARIOS)) {
  test(`nodes in memory ${name}`, async () => {
    using folder = tempDir();
    await using nodes = inMemory(folder.path);
    await scenario(nodes);
  });
}

Deno.test("a licensed function's rate elsewhere is that of the other members that are alive", async () => {
  await using nodes = inMemory();
  const [a, b, c, dead] = await nodes.start(4);
  for (const each of [b, c, dead]) await exchangeRates(each.node.shared!, { Prepaid: each.members.self.epoch });
  a.members.all = [a, b, c].map(({ members }) => members.self);
  assert.deepEqual(await exchangeRates(a.node.shared!, { Prepaid: 100 }), { Prepaid: 5 });
});
