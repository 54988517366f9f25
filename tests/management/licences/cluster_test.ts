import assert from "node:assert/strict";
import { defineEvent, defineSbb, defineService, initial, licensed } from "ceratops";
import { VirtualCluster } from "../../support/virtual_cluster.ts";
import { Fakes, idOf } from "../fakes.ts";
import { licence, VENDOR } from "./vendor.ts";

const Prepaid = defineService({
  root: defineSbb({
    id: idOf("Prepaid"),
    uses: { licence: licensed({ function: "Prepaid", version: "1", vendorKey: VENDOR.publicKey }) },
    on: [initial(defineEvent({ id: idOf("Ring") }), { by: "activity" }, () => {})],
  }),
});

Deno.test("the nodes of a cluster share a capacity, and the audit log follows its members", async () => {
  const cluster = new VirtualCluster();
  const fakes = [new Fakes(), new Fakes()];
  const add = (n: number) =>
    cluster.add(101 + n, fakes[n].bundle({ services: [Prepaid], firstState: () => fakes[n].state({ services: [] }) }));
  await add(0);
  await cluster.client(101).installLicense({}, await licence({ capacity: 10 }));
  const nodes = [cluster.node(101), await add(1)];
  const client = cluster.client(102);
  await client.switchServices({ activate: ["Prepaid"] });
  const alarmsAt = async (rate: number) => {
    for (let second = 0; second < 40; second++) {
      for (const each of fakes) for (let call = 0; call < rate; call++) each.call()();
      await cluster.advance(1000);
    }
    return nodes.map(({ platform }) => platform.alarms.list().map(({ type }) => type));
  };
  assert.deepEqual(await alarmsAt(4), [[], []]);
  assert.deepEqual(await alarmsAt(6), [["license.over-capacity"], ["license.over-capacity"]]);
  const { items } = await client.readLicenseAuditLog();
  assert.deepEqual(
    items.filter(({ node, text }) => node === 101 && text.startsWith("CLUSTER")).map(({ text }) => text),
    ["CLUSTER_MEMBERS_CHANGED [101]", "CLUSTER_MEMBERS_CHANGED [101,102]"],
  );
});
