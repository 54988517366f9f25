import assert from "node:assert/strict";
import { defineSbb, defineService, initial } from "ceratops";
import { RolledBackError } from "../../../actors/errors.ts";
import { NO_SCOPE } from "../../../actors/entities/sbb_type.ts";
import { transact } from "../../../actors/transactions/transaction.ts";
import { isStaged, stagedName } from "../../../facilities/profiles/profile_store.ts";
import { TableView } from "../../../facilities/profiles/table_view.ts";
import { eventually } from "../../support/eventually.ts";
import { Fakes, idOf, service, Subscriber } from "../fakes.ts";
import { Account } from "../profiles/provisioned_node.ts";
import { FEED_LENGTH, type Scenarios, type SharingNode } from "./sharing_nodes.ts";

const table = "Subscribers";
const subscribers = (node: SharingNode) => node.profiles.table(Subscriber, table);
const csv = (count: number, plan: string) =>
  ["profileName,Number,Plan", ...Array.from({ length: count }, (_, n) => `p${n},n${n},${plan}`)].join("\n");

/** A transaction as a handler's is, which is not tried again. */
function asService({ profiles }: SharingNode, work: (view: TableView) => unknown) {
  return transact(
    profiles.kernel,
    (transaction) => work(new TableView(profiles, profiles.find(table), { transaction, caller: null }, "management")),
  );
}

/** A bundle whose service notes each profile that is added. */
function watching(added: string[]) {
  const on = [initial(Subscriber.Added, { by: "event" }, (_, { profile }) => void added.push(profile.profileName))];
  const Watcher = defineService({ root: defineSbb({ id: idOf("Watcher"), on }) });
  const firstState = () => new Fakes().state({ services: [service(Watcher)] });
  return { bundle: { services: [Watcher], firstState } };
}

export const PROFILE_SCENARIOS: Scenarios = {
  async "follow each other's rows, indexes and tables unasked, in every namespace"(nodes) {
    const [a, b] = await nodes.start(2);
    await subscribers(a).create("bob", { Number: "2\0\ud800" });
    const view = () => new TableView(b.profiles, b.profiles.find(table), NO_SCOPE, "component");
    await eventually(() => assert.equal(view().findBy("Number", "2\0\ud800")?.profileName, "bob"));
    await subscribers(a).remove("alice");
    await a.profiles.renameTable(table, "Moved");
    await eventually(() => assert.deepEqual(Object.keys(b.rows("Moved")), ["bob"]));
    await (await a.profiles.createTable(Account, table)).create("ann", { Credit: 5 });
    await b.profiles.removeTable("Moved");
    assert.equal((await nodes.agreed(table)).ann.Credit, 5);
    assert.deepEqual([...a.profiles.tables.keys()], [table]);

    await a.api.createNamespace({ name: "n" });
    await a.node.namespace("n").platform.profiles.createTable(Subscriber, table).then((each) => each.create("only"));
    await eventually(() => assert.ok(b.node.namespace("n").platform.profiles.find(table).get("only")));
    assert.deepEqual(Object.keys(await nodes.agreed(table)), ["ann"]);
  },

  async "show a request all that was committed before it"(nodes) {
    const [a, b] = await nodes.start(2);
    b.line.deaf = true;
    for (const name of ["T1", "T2", "T3"]) {
      await a.api.createProfileTable({ spec: "Account", table: name });
      await a.api.createProfile({ table: name, profile: "ann" });
      assert.deepEqual((await b.api.listProfiles({ table: name })).items.map(({ name }) => name), ["ann"]);
    }
  },

  async "lose no update of one profile"(nodes) {
    const all = await nodes.start(3);
    await (await all[0].profiles.createTable(Account, "T")).create("ann");
    await nodes.agreed("T");
    await Promise.all(all.map(async ({ profiles }) => {
      for (let i = 0; i < 25; i++) {
        await profiles.table(Account, "T")
          .change("ann", (view) => view.update("ann", { Credit: view.get("ann")!.Credit as number + 1 }));
      }
    }));
    assert.equal((await nodes.agreed("T")).ann.Credit, 75);
  },

  async "give the second writer the conflict that it would get on one node"(nodes) {
    const [a, b] = await nodes.start(2);
    const second = async (first: () => Promise<unknown>, then: () => Promise<unknown>, error: object) => {
      b.line.lagging = true;
      await first();
      await assert.rejects(then, error);
    };
    await second(
      () => subscribers(a).create("bob", { Number: "2" }),
      () => b.api.createProfile({ table, profile: "eve", attributes: { Number: "2" } }),
      { status: 409, field: "Number", message: /Number is unique, and profile "bob" has "2"/ },
    );
    await second(
      () => subscribers(a).update("bob", { Plan: "first" }),
      () => asService(b, (view) => view.update("bob", { Plan: "second" })),
      new RolledBackError("conflict", `Another transaction changed profile "bob" of Subscribers first`),
    );
    await second(() => a.profiles.createTable(Account, "T"), () => b.profiles.createTable(Account, "T"), {
      message: /it exists/,
    });
    await second(() => a.profiles.removeTable("T"), () => b.api.createProfile({ table: "T", profile: "x" }), {
      status: 404,
    });
    b.line.lagging = true;
    await subscribers(a).create("one", { Number: "3" });
    await asService(b, (view) => view.create("other", { Number: "4" }));
    assert.deepEqual(Object.keys(await nodes.agreed(table)).sort(), ["alice", "bob", "one", "other"]);
  },

  async "take a profile's tag from one node as a condition on another"(nodes) {
    const [a, b] = await nodes.start(2);
    await (await a.profiles.createTable(Account, "T")).create("ann", { Pin: "1234" });
    let ifMatch = "";
    await a.api.getProfile({ table: "T", profile: "ann" }, { onTag: (tag) => ifMatch = tag });
    const edit = () => b.api.updateProfile({ table: "T", profile: "ann", attributes: { Credit: 1 } }, { ifMatch });
    await edit();
    await assert.rejects(edit, { code: "stale" });
  },

  async "fire a profile's event once, even for a write that is made after it was given up"(nodes) {
    const added: string[][] = [[], []];
    const [a, b] = await Promise.all(added.map((each) => nodes.add(watching(each))));
    await subscribers(b).create("bob", { Number: "2" });
    a.line.straggler = "next";
    await assert.rejects(a.api.createProfile({ table, profile: "late" }), { status: 503, message: /may or may not/ });
    assert.equal((await nodes.agreed(table)).late, undefined);
    await (a.line.straggler as unknown as () => Promise<unknown>)();
    assert.ok((await nodes.agreed(table)).late);
    await eventually(() => assert.deepEqual(added, [["late"], ["bob"]]));
  },

  async "keep the writes that a node makes all through another's import"(nodes) {
    const [a, b] = await nodes.start(3);
    let [written, importing] = [0, true];
    const writers = Array.from({ length: 8 }, async () => {
      while (importing) {
        await subscribers(b).create(`w${written++}`);
        await new Promise((resolve) => setTimeout(resolve, 2));
      }
    });
    await a.api.importProfiles({ table }, csv(2500, "gold")).finally(() => importing = false);
    await Promise.all(writers);
    assert.equal(Object.keys(await nodes.agreed(table)).length, 1 + 2500 + written);
    await b.api.importProfiles({ table, replace: true }, csv(1, "tin"));
    assert.deepEqual(await nodes.agreed(table), { p0: { Number: "n0", Plan: "tin" } });
  },

  async "miss nothing that is written while a table loads"(nodes) {
    const a = await nodes.add();
    await a.api.importProfiles({ table }, csv(1500, "gold"));
    const meanwhile = [
      () => subscribers(a).update("p0", { Plan: "late" }),
      () => a.api.importProfiles({ table, replace: true }, csv(1200, "tin")),
      () => Promise.all([subscribers(a).remove("p1"), subscribers(a).update("p10", { Number: "moved" })]),
    ];
    await nodes.add({}, ({ line }) => line.afterBatch = () => meanwhile.shift()?.());
    const rows = await nodes.agreed(table);
    assert.deepEqual([meanwhile, rows.p0.Plan, rows.p1, rows.p10.Number], [[], "tin", undefined, "moved"]);
  },

  async "remove the half-stored import of a dead node, and not that of a live one"(nodes) {
    const [a] = await nodes.start(2);
    const staged = async () => (await a.store.listTables()).map(({ name }) => name).filter(isStaged);
    await a.store.write([2, 9].map((epoch) => ({ op: "create-table", table: stagedName(epoch, 1), spec: idOf("X") })));
    nodes.dead.add(9);
    await nodes.add();
    await eventually(async () => assert.deepEqual(await staged(), [stagedName(2, 1)]));
  },

  async "reload everything on a node that has fallen behind the feed"(nodes) {
    const [a, b] = await nodes.start(2);
    await b.profiles.createTable(Account, "Gone");
    const { token, id } = await b.api.createToken({ label: "x" });
    b.line.lagging = true;
    await a.api.removeProfileTable({ table: "Gone" });
    await a.api.createProfileTable({ spec: "Account", table: "New" });
    await a.api.revokeToken({ id });
    await a.api.createNamespace({ name: "n" });
    for (let n = 0; n <= 2 * FEED_LENGTH; n++) await subscribers(a).create(`p${n}`);
    await subscribers(b).create("late");
    assert.equal(Object.keys(await nodes.agreed(table)).length, 2 * FEED_LENGTH + 3);
    assert.deepEqual([[...b.profiles.tables.keys()].sort(), b.node.namespaces.has("n")], [["New", table], true]);
    await assert.rejects(b.client({ token }).listUsers(), { status: 401 });
  },
};
