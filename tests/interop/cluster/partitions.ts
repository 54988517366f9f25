// cluster_partition_load_test.ts runs this in a network namespace of its own.

import assert from "node:assert/strict";
import { eventually } from "../../support/eventually.ts";
import { Lan } from "./lan.ts";
import { underHeldCalls } from "./loads.ts";
import { inLanes } from "./pacing.ts";
import { NODES, Site } from "./site.ts";
import { finish, finishAnyhow } from "./takeover.ts";

Deno.test("three nodes and their database, each on a host of its own", async (t) => {
  await using lan = await Lan.open();
  const [database, ...hosts] = await Promise.all([2, ...NODES].map((number) => lan.add(number)));
  await using site = await Site.open({
    host: lan.address,
    postgres: database,
    node(id) {
      const { address, namespace } = hosts[NODES.indexOf(id)];
      const command = ["nsenter", `--net=${namespace}`, Deno.execPath(), "run", "-A", "scripts/main.ts"];
      return { host: address, command };
    },
  });
  // The lone node has the lowest id, which would win it a tie. Kamailio reaches every node throughout.
  const [lone, ...most] = hosts;

  await site.step(t, "a node that is cut from the database and its peers exits, and its calls go on", async () => {
    const [cutOff, ...others] = site.nodes;
    await site.balanced();
    const calls = await underHeldCalls(site, async () => {
      await lan.cut([lone], [database, ...most]);
      assert.equal(await cutOff.finished(), 75);
    });
    assert.match(cutOff.stderr, /out of the primary component.* only 1 of the 3 nodes/);
    await site.recordedOnce(calls, others);
  });
  await lan.heal();

  await site.step(t, "with the database cut off and the nodes split, the majority serves, and recovers", async () => {
    const [cutOff, ...others] = site.nodes;
    const [{ client }, { client: second }] = others;
    // It has a lower priority than B2BUA, so it gets only the calls that B2BUA cannot store.
    await client.switchServices({ activate: ["Proxy"] });
    await site.runs("Proxy");
    await site.balanced();
    const held = await site.calls(30);

    await Promise.all([lan.cut(hosts, [database]), lan.cut([lone], most)]);
    for (const node of others) await site.alarmed(node, ["cluster.degraded"]);
    assert.equal(await cutOff.finished(), 75);
    const proxied = await site.calls(30);
    await inLanes(proxied, finish);
    await assert.rejects(client.switchServices({ deactivate: ["Proxy"] }), /read-only|database/);
    for (const node of others) assert.equal(await node.health(), "ok");

    await lan.heal();
    for (const node of others) await site.alarmed(node, ["cluster.node-failed"]);
    assert.equal((await second.getService({ service: "Proxy" })).nodes[0].actual, "active");
    await client.switchServices({ deactivate: ["Proxy"] });
    await eventually(async () => {
      assert.equal((await second.getService({ service: "Proxy", nodes: [103] })).nodes[0].actual, "inactive");
    });
    await inLanes(held, finishAnyhow);
    await site.recordedOnce([...held, ...proxied], others);
    const services = new Map((await site.records()).map((record) => [record.call_id, record.service]));
    assert.deepEqual(new Set(proxied.map(({ name }) => services.get(name))), new Set(["Proxy"]));
  });
});
