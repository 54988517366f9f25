import assert from "node:assert/strict";
import { Assignments } from "../../../management/snmp/assignments.ts";
import { eventually } from "../../support/eventually.ts";
import { licence } from "../licences/vendor.ts";
import { ACCOUNT, PRELUDE } from "../units/unit_bed.ts";
import { PASSWORD, type Scenarios, type SharingNode } from "./sharing_nodes.ts";

const table = "Subscribers";
const audited = async ({ api }: SharingNode) => (await api.listAuditLog({ limit: 1000 })).items.reverse();

export const MANAGEMENT_SCENARIOS: Scenarios = {
  async "start at once on an empty store, and one shows the first password"(nodes) {
    const all = await nodes.start(4, { adminPassword: null });
    const [password, ...others] = all.flatMap(({ firstPassword }) => firstPassword ?? []);
    assert.deepEqual([others, all.map(({ node }) => node.revisions.latest.number)], [[], [1, 1, 1, 1]]);
    assert.deepEqual(Object.keys(await nodes.agreed(table)), ["alice"]);
    for (const each of all.slice(2)) await each.client({ username: "admin", password }).listUsers();
  },

  async "make a revision that loses a race again, unless it is conditional"(nodes) {
    const all = await nodes.start(3);
    const names = all.flatMap((_, n) => [`a${n}`, `b${n}`]);
    await Promise.all(names.map((name, n) => all[n >> 1].api.createNamespace({ name })));
    for (const { api } of all) {
      assert.deepEqual((await api.listNamespaces()).items.map(({ name }) => name).sort(), names.toSorted());
    }
    const [a, b] = all;
    b.line.lagging = true;
    await a.api.createNamespace({ name: "first" });
    await assert.rejects(b.api.createNamespace({ name: "second" }, { ifMatch: "7" }), { code: "stale" });
    assert.equal((await a.store.readRevision())!.number, 8);
  },

  async "share users and tokens, but not the console's"(nodes) {
    const [a, b] = await nodes.start(2);
    b.line.deaf = true;
    const { token, id } = await a.api.createToken({ label: "x" });
    await b.client({ token }).listUsers();
    await a.api.revokeToken({ id });
    await assert.rejects(b.client({ token }).listUsers(), { status: 401 });
    await assert.rejects(b.client({ token: a.security.tokens.issueConsole(() => {}) }).listUsers(), { status: 401 });
    b.line.lagging = true;
    await a.api.createUser({ user: "ann", role: "view", password: PASSWORD });
    await assert.rejects(b.api.createUser({ user: "Ann", role: "admin", password: PASSWORD }), /ann exists/);
  },

  async "write one audit log, which says which node did what"(nodes) {
    const all = await nodes.start(3);
    await Promise.all(
      all.flatMap(({ api, node }) =>
        Array.from({ length: 10 }, (_, n) => api.createProfile({ table, profile: `${node.id}-${n}` }))
      ),
    );
    const [first, ...entries] = await audited(all[1]);
    assert.match(first.message!, /Made admin an admin/);
    assert.deepEqual(entries.map(({ number }) => number), Array.from({ length: 30 }, (_, n) => n + 2));
    for (const { node, input } of entries) assert.match(`${input!.profile}`, new RegExp(`^${node}-`));
  },

  async "store an audit entry once, when its first write is made after it was given up"(nodes) {
    const a = await nodes.add();
    a.line.straggler = "next";
    await assert.rejects(a.client({ token: "wrong" }).listUsers(), { status: 401 });
    await (a.line.straggler as unknown as () => Promise<unknown>)();
    await a.api.createProfile({ table, profile: "bob" });
    assert.deepEqual((await audited(a)).slice(1).map(({ operation }) => operation), ["login", "createProfile"]);
  },

  async "read and log in from memory without the lease, write nothing, and recover"(nodes) {
    const [a, b] = await nodes.start(2);
    const { token } = await a.api.createToken({ label: "x" });
    const before = (await audited(a)).length;
    a.line.silent = true;
    const underWay = a.profiles.removeTable(table);
    a.members.entitled = false;
    await assert.rejects(underWay, { code: "overloaded" });
    const refusal = { status: 503, message: /Nothing was changed: node 101 has no lease .* read-only/ };
    await assert.rejects(a.api.createProfile({ table, profile: "bob" }), refusal);
    await assert.rejects(a.api.importProfiles({ table }, "profileName\nbob"), refusal);
    await assert.rejects(a.api.createNamespace({ name: "n" }), refusal);
    await assert.rejects(a.api.createToken({ label: "y" }), refusal);
    await assert.rejects(a.api.listAuditLog(), { status: 503 });
    assert.equal((await a.client({ token }).listProfiles({ table })).items.length, 1);
    assert.match(await new Response((await a.api.exportProfiles({ table, secrets: true })).body).text(), /alice/);

    a.line.silent = false;
    a.members.entitled = true;
    await eventually(async () => assert.equal((await audited(b)).length, before + 5));
    await a.api.createProfile({ table, profile: "bob" });
    assert.deepEqual(Object.keys(await nodes.agreed(table)).sort(), ["alice", "bob"]);
  },

  async "share licences and their audit log"(nodes) {
    const [a, b] = await nodes.start(2);
    const serials = async ({ api }: SharingNode) => (await api.listLicenses()).items.map(({ serial }) => serial);
    const [first, second] = await Promise.all(["A1", "B2"].map((serial) => licence({ serial })));
    await Promise.all([a.api.installLicense({}, first), b.api.installLicense({}, second)]);
    assert.deepEqual([await serials(a), await serials(b)], [["A1", "B2"], ["A1", "B2"]]);
    await b.api.uninstallLicense({ serial: "A1" });
    assert.deepEqual(await serials(a), ["B2"]);
    const log = (await a.api.readLicenseAuditLog()).items.filter(({ text }) => text.startsWith("INSTALLED"));
    assert.deepEqual(log.map(({ text }) => text.split(/\s/)[1]), ["1", "2", "1"]);
    assert.equal(log[2].node, b.node.id);
  },

  async "give each SNMP table one number, and have an engine each"(nodes) {
    const all = await nodes.start(2);
    const types = ["X", "Y"].map((name) => ({ namespace: "", type: { name, statistics: [] } as never }));
    const assignments = all.map(({ node }) => new Assignments(node.store));
    await Promise.all(assignments.map((each, n) => each.assign([types[n]])));
    await Promise.all(assignments.map((each) => each.assign(types)));
    assert.deepEqual(assignments[0].tables(types), assignments[1].tables(types));
    assert.deepEqual(assignments[0].tables(types).map(({ number }) => number), [1001, 1002]);
    const engines = await Promise.all(all.map(({ node }) => node.snmp.engine()));
    assert.deepEqual([new Set(engines.map(({ id }) => id)).size, engines.map(({ boots }) => boots)], [2, [1, 1]]);
  },
};

/** These need the host's disk. */
export const UNIT_SCENARIOS: Scenarios = {
  async "load another node's unit before its tables, also on a node that comes later"(nodes) {
    const setting = { bundle: { specs: [], firstTables: [] } };
    const [a, b] = await nodes.start(2, setting);
    const alarms: string[] = [];
    b.node.platform.alarms.listeners.add((_, { type }) => void alarms.push(type));
    b.line.lagging = true;
    await a.api.installUnit({ url: "a.ts", fileName: "a.ts" }, `${PRELUDE}export const A = ${ACCOUNT};`);
    await a.api.createProfileTable({ spec: "Account", table: "T" });
    await a.api.createProfile({ table: "T", profile: "ann", attributes: { Credit: 1 } });
    b.line.lagging = false;
    await Promise.all([
      b.api.updateProfile({ table: "T", profile: "ann", attributes: { Credit: 2 } }),
      nodes.add(setting),
    ]);
    assert.deepEqual([await nodes.agreed("T"), alarms], [{ ann: { Credit: 2 } }, []]);
    await b.api.cascadeUninstall({ type: "unit", id: "a.ts", force: true });
    for (const { api, node } of nodes.all) {
      assert.deepEqual([(await api.listProfileTables()).items, node.catalogue.specs.list()], [[], []]);
    }
  },
};
