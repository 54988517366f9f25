import assert from "node:assert/strict";
import { appendFileSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "../../support/permitted.ts";
import { tempDir } from "../../support/temp_dir.ts";
import { listed, range, startAlone } from "./rig.ts";

const types = (alarms: { type: string; level: string }[]) => alarms.map(({ type, level }) => `${type} ${level}`);

Deno.test("a peek leaves an id held, and a get frees it", async () => {
  await using rig = await startAlone({ default: {} });
  const { node } = rig;
  const data = { bytes: new Uint8Array([0, 255]), big: 10n ** 20n, list: [null, undefined] };
  assert.deepEqual(await node.run((ids) => ids.allocate(data)), { id: "34610000001", duration: 30_000 });
  const stored = structuredClone(data);
  data.bytes[0] = 7;
  assert.deepEqual(await node.peek("34610000001"), stored);
  assert.deepEqual(await node.get("34610000001"), stored);
  assert.equal(await node.get("34610000001"), "no-data");
  assert.equal(await node.get("34610000002"), "no-data");
  for (const id of ["34610000004", "", "x".repeat(10_000)]) assert.equal(await node.get(id), "unknown-id");
  assert.deepEqual(await node.drain(), ["34610000002", "34610000003", "34610000001"], "a used id comes last");
  assert.deepEqual(node.counts, {
    correlationGets: 7,
    localGets: 4,
    remoteGets: 3,
    localDelivery: 2,
    remoteDelivery: 0,
    unknown: 3,
    allocations: 4,
    allocationsRefused: 1,
    expired: 0,
    idsHeld: 3,
  });
});

Deno.test("a pool is chosen by name, by the longest prefix, or by default", async () => {
  await using rig = await startAlone({
    rest: listed("r1:r2:r3"),
    europe: listed("e1:e2", "3", "4"),
    britain: listed(" b1 : b2 :", "44", "sip:"),
  });
  const { node, table } = rig;
  const chosen = [];
  for (const address of ["4420", "49", "sip:ann", "1", ""]) chosen.push(await node.allocate(1, { address }));
  assert.deepEqual(chosen, ["b1", "e1", "b2", "r1", "r2"]);
  assert.equal(await node.allocate(1, { address: "44" }), "exhausted");
  assert.equal(await node.allocate(1, { pool: "europe" }), "e2");
  assert.equal(await node.allocate(1, { pool: "asia" }), "no-pool");
  await table.remove("rest");
  await node.entity.update({});
  assert.equal(await node.allocate(), "no-pool");
  assert.equal(await node.allocate(1, { address: "1" }), "no-pool");
  assert.equal(await node.get("r1"), 1, "an id outlives its pool");
});

Deno.test("a node has exactly its count of a range, padded, and with all 18 digits", async () => {
  const top = 10n ** 18n - 1n;
  await using rig = await startAlone({
    small: range(8, { 100: 1, 101: 3, 102: 5 }),
    top: { ...range(top - 1n, { 101: 2 }, 18), AddressPrefixes: ["t"] },
    vast: { ...range(0, { 100: 2n ** 53n + 1n, 101: 9n * 10n ** 17n }, 18), AddressPrefixes: ["v"] },
  });
  const { node } = rig;
  assert.deepEqual(await node.drain(), ["0009", "0010", "0011"]);
  assert.deepEqual(await node.drain({ pool: "top" }), ["999999999999999998", "999999999999999999"]);
  assert.equal(await node.allocate("first", { pool: "vast" }), "009007199254740993");
  assert.equal(await node.allocate("second", { pool: "vast" }), "009007199254740994");
  assert.equal(await node.get("009007199254740993"), "first");
  assert.equal(await node.get("0016"), "no-data");
  for (const id of ["0007", "0017", "9", "00009", "001x"]) assert.equal(await node.get(id), "unknown-id");
});

Deno.test("an allocation that rolls back is freed, and a release or a request that does has no effect", async () => {
  await using rig = await startAlone({ default: listed("a") });
  const { node, bed } = rig;
  await node.run(async (ids, sbb) => (await ids.allocate("lost"), sbb.setRollbackOnly()));
  assert.equal(await node.peek("a"), "no-data");
  assert.equal(await node.allocate("kept"), "a");
  await node.run((ids, sbb) => (ids.release("a"), ids.request("a").attach(), sbb.setRollbackOnly()));
  assert.equal(await node.peek("a"), "kept");
  await node.run((ids) => (ids.release("a"), ids.release("a"), ids.release("other")));
  assert.deepEqual(await node.drain(), ["a"]);
  assert.deepEqual(node.events, []);
  assert.equal(bed.platform.runtime.adaptors.get("ids").host.activities.size, 0);
});

Deno.test("a rollback does not free a later allocation of its id", async () => {
  await using rig = await startAlone({ default: listed("a") });
  const { node, bed } = rig;
  void node.begin(async (ids, sbb) => (await ids.allocate("first"), await bed.sleep(100), sbb.setRollbackOnly()));
  await bed.settle();
  assert.equal(await node.get("a"), "first");
  assert.equal(await node.allocate("second"), "a");
  await bed.advance(100);
  assert.equal(await node.peek("a"), "second");
});

Deno.test("a request is answered by one event, and leaves no activity", async () => {
  await using rig = await startAlone({ default: listed("a") });
  const { node } = rig;
  await node.allocate({ n: 1 });
  for (const peek of [true, false, false]) await node.run((ids) => ids.request("a", { peek }).attach());
  await node.run((ids) => ids.request("b").attach());
  assert.deepEqual(node.events, [
    { id: "a", data: { n: 1 } },
    { id: "a", data: { n: 1 } },
    { id: "a", reason: "no-data" },
    { id: "b", reason: "unknown-id" },
  ]);
  assert.equal(node.entity.host.activities.size, 0);
});

Deno.test("an id expires at its time, and a pool that has run out has an alarm until it has recovered", async () => {
  await using rig = await startAlone({ default: listed("a:b") });
  const { node, bed, settings } = rig;
  await node.allocate("long");
  await settings.update("main", { CorrelationIDExpiryTimerPeriod: 1000 });
  await node.entity.update({});
  assert.deepEqual(await node.drain(), ["b"]);
  assert.deepEqual(types(node.alarms), ["correlation.pool.noids warning"]);
  await bed.advance(999);
  assert.equal(await node.peek("b"), "data");
  await bed.advance(1);
  assert.equal(await node.get("b"), "expired");
  assert.equal(await node.peek("a"), "long");
  await bed.advance(4999);
  assert.equal(node.alarms.length, 1);
  await bed.advance(1);
  assert.deepEqual(node.alarms, []);
  assert.deepEqual(await node.drain(), ["b"]);
  await bed.advance(60_000);
  assert.equal(await node.get("a"), "no-data", "it is forgotten in the end");
  assert.deepEqual([node.counts.expired, node.counts.idsHeld], [3, 0]);
});

Deno.test("data that is too large or not plain, and an id that is not text, are refused", async () => {
  await using rig = await startAlone({ default: listed("a") });
  const { node } = rig;
  await assert.rejects(node.run((ids) => ids.allocate("x".repeat(65_535))), /65537 characters as JSON/);
  await assert.rejects(node.run((ids) => ids.allocate({ when: new Date(0) })), /data\.when is an instance of Date/);
  await assert.rejects(node.run((ids) => ids.get(1 as never)), /is text/);
  assert.equal(await node.allocate("x".repeat(65_534)), "a");
});

Deno.test("a wrong choice of pool, and a wrong option of a request, are refused and change nothing", async () => {
  await using rig = await startAlone({ default: listed("a"), britain: listed("b", "44") });
  const { node } = rig;
  for (
    const [from, problem] of [
      ["4420", /the options are a string. Give an object with pool or address/],
      [{ prefix: "4420" }, /there is no option "prefix"/],
      [{ address: 4420 }, /is text, not number/],
      [{ pool: "default", address: "4420" }, /not both/],
    ] as const
  ) await assert.rejects(node.run((ids) => ids.allocate(1, from as never)), problem);
  assert.equal(await node.allocate(1, { pool: undefined, address: "4420" }), "b");
  await assert.rejects(node.run((ids) => ids.request("b", true as never)), /Give an object with peek/);
  assert.deepEqual([await node.get("b"), await node.allocate()], [1, "a"]);
});

Deno.test("a pool whose attributes do not agree is refused as it is edited", async () => {
  await using rig = await startAlone({ default: {} });
  const good = range(0, { 101: 10 });
  for (
    const [attributes, message] of [
      [{ NodeIds: [] }, /NodeIds is empty/],
      [{ NodeIds: [1, 2] }, /PreconfiguredCorrelationIdSet needs one item for each of the 2/],
      [{ NodeIds: [1, 1], PreconfiguredCorrelationIdSet: ["1", "2"] }, /a node twice/],
      [{ NodeIds: [1, 2], PreconfiguredCorrelationIdSet: ["1:2", "2"] }, /has 2 twice/],
      [listed("1:1"), /has 1 twice/],
      [listed("1, 2"), /Put colons between ids/],
      [listed(":"), /gives no node an id/],
      [listed("1", " "), /an empty prefix/],
      [range(9991, { 101: 10 }), /adds up to 10 ids, and from 9991 to 9999 there are 9/],
      [range(10_000, { 101: 1 }), /10000, is above/],
      [{ ...good, CorrelationIDNumberOfDigits: 3 }, /is 3, and MaxCorrelationIDInCluster has 4 digits/],
      [{ ...good, MaxCorrelationIDInCluster: String(10n ** 18n) }, /up to 999999999999999999/],
      [{ ...good, MinCorrelationIDInCluster: "1e3" }, /in digits, not "1e3"/],
      [{ ...good, CorrelationIDRangePerNode: ["-1"] }, /in digits, not "-1"/],
    ] as const
  ) await assert.rejects(rig.table.create("other", attributes), message);
});

Deno.test("a reload of pools that overlap is refused, and the last good ones stay", async () => {
  await using rig = await startAlone({ default: range(10, { 101: 10 }), named: listed("n", "4") });
  const { node, table } = rig;
  const AddressPrefixes = ["9"];
  for (
    const [attributes, message] of [
      [{ ...range(19, { 102: 5 }), AddressPrefixes }, /Pools default and other overlap: both have the id 0019/],
      [{ ...range(0, { 101: 99 }), AddressPrefixes }, /Pools other and default overlap: both have the id 0010/],
      [listed("0015", "9"), /both have the id 0015/],
      [listed("n", "9"), /Pools named and other overlap/],
      [listed("o", "4"), /both have the prefix 4/],
      [listed("o"), /only one can be the default/],
    ] as const
  ) {
    await table.create("other", attributes);
    await assert.rejects(node.entity.update({}), message);
    assert.match(String(node.status.pendingChanges), message);
    await table.remove("other");
  }
  await assert.rejects(node.entity.update({ ConfigProfile: "typo" }), /profile "typo" does not exist/);
  await assert.rejects(node.entity.update({ ConfigProfile: "" }), /Set both/);
  await assert.rejects(node.entity.update({ CorrelationIdPoolProfileTable: "Else" }), /differ/);
  assert.equal(await node.allocate("held"), "0010");

  await table.create("other", { ...range(10, { 101: 10 }, 5), AddressPrefixes });
  await table.update("default", range(9, { 101: 3 }));
  await table.remove("named");
  assert.deepEqual(node.status.pendingChanges, [
    "default: MinCorrelationIDInCluster changed",
    "default: CorrelationIDRangePerNode changed",
    "other: added",
    "named: removed",
  ]);
  await node.entity.update({});
  assert.deepEqual(node.status.pendingChanges, []);
  assert.deepEqual(await node.drain(), ["0009", "0011"]);
  assert.equal(await node.get("0010"), "held");
  assert.deepEqual(await node.drain(), ["0010"]);
});

Deno.test("an entity with bad tables has an alarm, until it is deactivated or a reload succeeds", async () => {
  await using missing = await startAlone(null);
  assert.deepEqual(types(missing.node.alarms), ["correlationra.config.profile critical"]);
  await assert.rejects(missing.node.run((ids) => ids.allocate(1)), /profile table "Pools" does not exist/);
  await missing.bed.platform.runtime.adaptors.deactivate("ids");
  assert.deepEqual(missing.node.alarms, []);
  assert.equal(await missing.node.allocate(), "unavailable");

  await using empty = await startAlone({});
  assert.deepEqual(types(empty.node.alarms), ["correlationra.config critical"]);
  await empty.table.create("default", { NodeIds: [102] });
  await empty.node.entity.update({});
  assert.deepEqual(empty.node.alarms, []);
  await assert.rejects(empty.node.run((ids) => ids.allocate(1)), /has no ids for node 101/);
});

test("a node that is alone and restarts holds its ids until they expire, and keeps no data on disk", async () => {
  using dir = tempDir();
  const pools = { default: listed("a:b:c") };
  const files = () =>
    readdirSync(dir.path, { recursive: true, encoding: "utf8" }).map((name) => join(dir.path, name))
      .filter((path) => statSync(path).isFile());
  // The first run is still up, so that it leaves only what a kill would.
  await using first = await startAlone(pools, { dataDir: dir.path });
  await first.node.allocate("a secret");
  await first.node.get(await first.node.allocate());
  assert.doesNotMatch(readFileSync(files()[0], "utf8"), /secret/);
  appendFileSync(files()[0], `\nheld 1 ${Date.UTC(2031)} c`);

  await using second = await startAlone(pools, { dataDir: dir.path, now: first.bed.now() + 1000 });
  await assert.rejects(second.node.run((ids) => ids.get("a")), /lost in a restart/);
  assert.deepEqual(await second.node.drain(), ["b", "c"]);
  await second.bed.advance(29_000);
  assert.deepEqual(await second.node.drain(), ["a"]);
  await second.bed.advance(60_000);
  await second.node.allocate();
  assert.equal(files().length, 1, "old notes are removed");
});

test("a node that cannot write its notes says so once, and goes on", async () => {
  using dir = tempDir();
  writeFileSync(join(dir.path, "correlation"), "");
  await using rig = await startAlone({ default: listed("a:b") }, { dataDir: dir.path });
  assert.deepEqual(await rig.node.drain(), ["a", "b"]);
  assert.equal(rig.bed.traces.filter(({ message }) => message.includes("cannot be noted")).length, 1);
});
