import assert from "node:assert/strict";
import { Correlating, outcome, range } from "./rig.ts";

/** Node 1 has 0000 and 0001, node 2 has 0002 and 0003, and so on. */
const POOLS = { default: range(0, { 1: 2, 2: 2, 3: 2 }) };

async function getAtOnce(cluster: Correlating, id: string, nodes: number[]) {
  const gets = nodes.map((node) => cluster.on(node).begin((ids) => outcome(ids.get(id))));
  return (await cluster.until(Promise.all(gets))).sort();
}

Deno.test("data that one node stored is read and released on another, awaited or by event", async () => {
  const cluster = await Correlating.start(POOLS);
  const [one, two, three] = [1, 2, 3].map((id) => cluster.on(id));
  assert.equal(await one.allocate(new Uint8Array([1])), "0000");
  assert.equal(await one.allocate("second"), "0001");
  assert.deepEqual(await two.peek("0000"), new Uint8Array([1]));
  for (let i = 0; i < 2; i++) await two.run((ids) => ids.request("0000").attach());
  assert.deepEqual(two.events, [{ id: "0000", data: new Uint8Array([1]) }, { id: "0000", reason: "no-data" }]);
  await three.run((ids) => ids.release("0001"));
  assert.deepEqual(await one.drain(), ["0000", "0001"]);
  assert.deepEqual([two.counts.correlationGets, two.counts.remoteGets, one.counts.remoteDelivery], [3, 3, 2]);
  assert.deepEqual([one, two, three].map(({ counts }) => counts.idsHeld), [2, 2, 2]);
  assert.deepEqual(one.status.copiesOn, [2, 3]);
  assert.deepEqual(await getAtOnce(cluster, "0000", [2, 3]), ["data", "no-data"]);
  assert.deepEqual(await getAtOnce(cluster, "0001", [1, 2, 3]), ["data", "no-data", "no-data"]);
});

Deno.test("a get whose answer is lost still has its data, and its repeats take no later allocation", async () => {
  const cluster = await Correlating.start({ default: range(0, { 1: 1 }) });
  await cluster.on(1).allocate("first");
  let lost = 0;
  cluster.fate = (text) => text.includes('"answer":true') && lost++ === 0 ? [] : [0, 500];
  const got = cluster.on(2).begin((ids) => ids.get("0000"));
  await cluster.settle();
  assert.equal(lost, 1);
  assert.equal(await cluster.on(1).allocate("second"), "0000");
  assert.equal(await cluster.until(got), "first");
  await cluster.advance(2000);
  assert.equal(cluster.on(1).counts.remoteDelivery, 1);
  assert.equal(await cluster.on(3).get("0000"), "second");
});

Deno.test("the data of a node that dies is given once, and its ids are held still when it is back", async () => {
  const cluster = await Correlating.start({ default: range(0, { 1: 3 }) });
  // Each change reaches only one of the other nodes.
  cluster.fate = (text) => text.includes('"to":2,') ? [] : [0];
  for (const data of ["asked for", "left", "taken"]) await cluster.on(1).allocate(data);
  assert.equal(await cluster.on(1).get("0002"), "taken");
  cluster.kill(1);
  cluster.fate = () => [0];
  assert.deepEqual([2, 3].map((id) => cluster.on(id).counts.idsHeld), [0, 2]);
  assert.deepEqual(await getAtOnce(cluster, "0000", [2, 3]), ["asked for", "no-data"]);
  assert.equal(await cluster.on(2).get("0002"), "no-data");
  await cluster.join(1);
  assert.deepEqual(await cluster.on(1).drain(), ["0000", "0002"]);
  assert.equal(await cluster.on(1).get("0001"), "left");
});

Deno.test("data outlives a rolling restart of every node, and comes back in pages", async () => {
  const cluster = await Correlating.start({ default: range(0, { 1: 20 }) }, { nodes: [1, 2] });
  const data = (index: number) => String(index).repeat(30_000);
  for (let i = 0; i < 20; i++) await cluster.on(1).allocate(data(i));
  for (const id of [1, 2, 1]) {
    await cluster.until(cluster.node(id).stop(1000));
    await cluster.join(id);
    await cluster.advance(500);
  }
  assert.equal(await cluster.on(1).allocate(), "exhausted");
  for (let i = 0; i < 20; i++) assert.equal(await cluster.on(2).get(String(i).padStart(4, "0")), data(i));
});

Deno.test("ids that a reload moves while they are held keep their data, and are not given out again", async () => {
  const cluster = await Correlating.start(POOLS);
  assert.deepEqual([await cluster.on(1).allocate("one"), await cluster.on(3).allocate("three")], ["0000", "0004"]);
  await cluster.command("setprofileattributes Pools default nodeIds [2] correlationIDRangePerNode [4]");
  await cluster.command("updateraentityconfigproperties ids");
  assert.deepEqual(await cluster.on(2).drain(), ["0001", "0002", "0003"]);
  assert.equal(await cluster.on(1).allocate(), "exhausted");
  assert.equal(await cluster.on(3).get("0000"), "one");
  assert.deepEqual(await getAtOnce(cluster, "0004", [1, 2]), ["no-data", "three"]);
  assert.deepEqual(await cluster.on(2).drain(), ["0000"]);
});

Deno.test("a node that has read newer pools waits for the one that still has its ids", async () => {
  const cluster = await Correlating.start(POOLS);
  await cluster.edit(range(0, { 2: 4, 3: 2 }));
  cluster.kill(2);
  await cluster.join(2);
  await assert.rejects(cluster.on(2).run((ids) => ids.allocate(1)), /Node 1 still has the id 0000.*updateraentity/);
  assert.deepEqual(cluster.on(2).alarms.map(({ type }) => type), ["correlation.distribution"]);
  assert.equal(await cluster.on(1).allocate("late"), "0000");
  assert.equal(await cluster.on(2).peek("0000"), "late");
  await cluster.command("updateraentityconfigproperties ids");
  await cluster.advance(1000);
  assert.deepEqual(cluster.on(2).alarms, []);
  assert.deepEqual(await cluster.on(2).drain(), ["0001", "0002", "0003"]);
});

Deno.test("a node that is cut off gives out no id, and nobody takes its ids for free", async () => {
  const cluster = await Correlating.start(POOLS);
  await cluster.on(1).allocate("held");
  const mend = cluster.cutOff(1);
  assert.equal(await cluster.on(1).allocate(), "unavailable");
  assert.equal(await cluster.on(2).get("0000"), "unavailable");
  assert.equal(await cluster.on(3).get(await cluster.on(2).allocate("others go on")), "others go on");
  await cluster.edit(range(0, { 2: 4, 3: 2 }), 2);
  await cluster.until(Promise.all([1, 2, 3].map((id) => cluster.on(id).entity.update({}))));
  assert.equal(await cluster.on(2).allocate(), "unavailable");
  mend();
  await cluster.advance(2000);
  assert.deepEqual(await cluster.on(2).drain(), ["0001", "0002", "0003"]);
  assert.equal(await cluster.on(2).get("0000"), "held");
});

Deno.test("members on which the entity is not active hold nobody up", async () => {
  const cluster = await Correlating.start(POOLS);
  await cluster.addQuorum(9);
  await cluster.on(3).allocate("left behind");
  await cluster.command("deactivateraentity ids -nodes 2,3");
  await cluster.edit(range(0, { 1: 4, 3: 2 }));
  const start = cluster.clock.elapsed();
  await cluster.until(cluster.on(1).entity.update({}));
  assert.equal((await cluster.on(1).drain()).length, 4);
  assert.equal(await cluster.on(1).get("0004"), "left behind");
  assert.ok(cluster.clock.elapsed() - start < 100);
  await cluster.command("activateraentity ids -nodes 2,3");
  await cluster.advance(100);
  cluster.kill(1);
  assert.equal(await cluster.on(2).get("0003"), "data");
});

Deno.test("an entity whose lasting activity is removed takes part again", async () => {
  const cluster = await Correlating.start(POOLS);
  await cluster.on(1).allocate("held");
  await cluster.command("removeallactivities ids");
  assert.deepEqual(await cluster.on(1).drain(), ["0001"]);
  await cluster.advance(100);
  assert.deepEqual([1, 2, 3].map((id) => cluster.on(id).entity.host.activities.size), [1, 1, 1]);
  assert.equal(await cluster.on(2).get("0000"), "held");
});

Deno.test("a refused reload from the console changes no node", async () => {
  const cluster = await Correlating.start(POOLS);
  await cluster.command("createprofile Pools other AddressPrefixes [1] PreconfiguredCorrelationIdSet [0003]");
  await assert.rejects(cluster.command("updateraentityconfigproperties ids"), /both have the id 0003/);
  assert.match(await cluster.command("getraentitystatus ids"), /A reload would fail/);
  assert.deepEqual(await cluster.on(2).drain({ address: "1" }), ["0002", "0003"]);
});
