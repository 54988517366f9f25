import assert from "node:assert/strict";
import { LicenceAuditLog, MOST_ENTRIES } from "../../../management/licences/audit_log.ts";
import { NOW } from "../virtual_node.ts";
import { day, startVendorNode } from "./vendor.ts";

const STATISTICS = { type: "subsystem", source: "licenses" } as const;

Deno.test("a function over its capacity drops nothing, and raises an alarm again for as long as it is over", async () => {
  const { bed, client, install, activate, dial, alarms, seen } = await startVendorNode();
  const sample = async (calls: number) => (await dial(calls), await bed.advance(10_000), alarms());
  const clear = async () => client.clearAlarm({ id: (await client.listAlarms()).items[0].id });
  await install({ hardLimited: true });
  await activate("Prepaid");
  assert.deepEqual(await sample(100), []);
  assert.deepEqual(await sample(101), ["license.over-capacity Prepaid"]);
  await clear();
  assert.deepEqual(await sample(150), ["license.over-capacity Prepaid"]);
  assert.deepEqual([seen.length, seen[200].overCapacity, seen[201].overCapacity], [351, false, true]);
  assert.deepEqual(await sample(1), ["license.over-capacity Prepaid"]);
  await clear();
  assert.deepEqual(await sample(1), []);
});

Deno.test("versions of a function share its capacity, and unaccounted events do not count toward it", async () => {
  const { bed, client, install, activate, dial, alarms } = await startVendorNode();
  await install({ versions: ["1", "2"] });
  await activate("Prepaid", "Balance");
  await dial(60);
  await bed.advance(10_000);
  assert.deepEqual(await alarms(), []);
  await activate("Next");
  await dial(60);
  await bed.advance(10_000);
  assert.deepEqual(await alarms(), ["license.over-capacity Prepaid"]);
  assert.deepEqual(await client.getUsage({ ...STATISTICS, set: "Prepaid" }), {
    parameters: { accountedInitialEvents: 180, unaccountedInitialEvents: 120 },
    sets: ["Prepaid"],
  });
});

Deno.test("an adaptor's event counts once, however many services it starts, and not at all if it starts none", async () => {
  const { bed, client, install, activate, dial } = await startVendorNode();
  await install({ functions: ["Prepaid", "Gateway"] });
  await client.createAdaptorEntity({ adaptor: "Gateway", entity: "gateway" });
  await client.activateAdaptorEntity({ entity: "gateway" });
  await dial(5, "gateway");
  await activate("Prepaid", "Balance");
  await dial(7, "gateway");
  await dial(9, "line");
  await bed.advance(10_000);
  assert.equal((await client.getUsage({ ...STATISTICS, set: "Gateway" })).parameters.accountedInitialEvents, 7);
});

Deno.test("alarms come a week before a licence ends, when it has, and when its function runs without it", async () => {
  const { bed, client, install, activate, dial, alarms, reach } = await startVendorNode();
  await install();
  await activate("Prepaid");
  await reach(22.99);
  assert.deepEqual(await alarms(), []);
  await reach(23);
  assert.deepEqual(await alarms(), ["license.expiring A1"]);
  await client.clearAlarm({ id: (await client.listAlarms()).items[0].id });
  await reach(29);
  assert.deepEqual(await alarms(), []);
  await reach(30);
  assert.deepEqual(await alarms(), ["license.expired A1"]);
  await dial();
  await bed.advance(10_000);
  assert.deepEqual(await alarms(), ["license.expired A1", "license.unlicensed Prepaid 1"]);
  await install({ serial: "A2", validUntil: day(90), supersedes: ["A1"] });
  assert.deepEqual(await alarms(), ["license.unlicensed Prepaid 1"]);
});

Deno.test("a renewal that leaves no gap clears the warning of the licence that it supersedes", async () => {
  const { install, alarms } = await startVendorNode();
  await install({ validUntil: day(3) });
  await install({ serial: "late", validFrom: day(4), supersedes: ["A1"] });
  assert.deepEqual(await alarms(), ["license.expiring A1"]);
  await install({ serial: "timely", validFrom: day(3), supersedes: ["A1"] });
  assert.deepEqual(await alarms(), []);
});

Deno.test("the audit log has the licences as they change, and usage for each ten minutes, across restarts", async () => {
  const { bed, install, activate, dial, reach } = await startVendorNode();
  const info = (valid: boolean) =>
    `INSTALLED_LICENSES 1\n[LicenseInfo serial=A1,validFrom=${day(-1)},validUntil=${day(30)},capacity=10,` +
    `hardLimited=false,valid=${valid},functions=[Prepaid,Other],versions=[1],supersedes=[]]`;
  await install({ functions: ["Prepaid", "Other"] });
  await activate("Prepaid");
  await dial(120);
  await bed.advance(10_000);
  await dial(30);
  await bed.advance(1_190_000);
  await reach(31);
  await dial(3);
  await bed.node.stop(0);

  const next = await startVendorNode(bed.store);
  await next.client.uninstallLicense({ serial: "A1" });
  const entries = await next.audit();
  assert.deepEqual(entries, [
    "CLUSTER_MEMBERS_CHANGED [7]",
    info(true),
    `USAGE_DATA ${NOW} ${NOW + 600_000} 1\nPrepaid 0.00 12.00 0.25 0.00 0.00 0.00 10 1`,
    `USAGE_DATA ${NOW + 600_000} ${NOW + 1_200_000} 1\nPrepaid 0.00 0.00 0.00 0.00 0.00 0.00 10 0`,
    info(false),
    `USAGE_DATA ${NOW + 1_200_000} ${Date.parse(day(31)) + 10_000} 1\nPrepaid 0.00 0.30 0.15 0.00 0.00 0.00 0 1`,
    "CLUSTER_MEMBERS_CHANGED [7]",
    info(true),
    "INSTALLED_LICENSES 0",
  ]);
  const page = await next.client.readLicenseAuditLog({ limit: 7 });
  const rest = await next.client.readLicenseAuditLog({ limit: 2, after: page.next! });
  assert.deepEqual([rest.items.map(({ text }) => text), rest.next], [entries.slice(7), null]);
  assert.equal(bed.runtime.kernel.wheel.size, 0);
});

Deno.test("a full audit log drops its oldest entry for each new one", async () => {
  const { bed: { store, clock } } = await startVendorNode();
  await store.write([1, 2, MOST_ENTRIES].map((number) => ({
    op: "record",
    kind: "license-audit",
    key: String(number).padStart(12, "0"),
    value: { time: 0, text: `${number}` },
  })));
  const log = new LicenceAuditLog(store, clock, 7);
  await store.write(await log.changesFor(["new"]));
  assert.deepEqual((await log.read(10)).items.map(({ text }) => text), ["2", `${MOST_ENTRIES}`, "new"]);
});
