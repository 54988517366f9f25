import assert from "node:assert/strict";
import { valuesOf } from "../../../facilities/profiles/row.ts";
import { TestBed } from "../../../facilities/testing/test_runtime.ts";
import { ScriptedProfiles } from "../../support/scripted_stores.ts";
import { Row, Stage } from "../../support/stage.ts";

function inMemory(bed: TestBed) {
  return Object.fromEntries([...bed.platform.profiles.find("rows").rows].map(([name, row]) => [name, valuesOf(row)]));
}

Deno.test("a handler's profile write is stored before it is seen or anything is sent, or it rolls back", async () => {
  for (const answer of ["confirm", "refuse"] as const) {
    const profileStore = new ScriptedProfiles();
    await using stage = await Stage.start({ profileStore });
    profileStore.manual = true;
    const job = await stage.begin((sbb) => (sbb.uses.rows.create("ann", { value: 1 }), sbb.uses.wire.send("x")));
    assert.deepEqual([job.outcome, inMemory(stage.bed), stage.sent], ["running", {}, []]);
    profileStore[answer]();
    await stage.bed.settle();
    assert.deepEqual(
      [job.outcome, inMemory(stage.bed), stage.sent],
      answer === "confirm" ? ["committed", { ann: { value: 1, tag: "" } }, ["x"]] : ["storage", {}, []],
    );
  }
});

Deno.test("whichever write fails, memory equals the store, and a restart loads the same", async () => {
  for (let failAt = 2; failAt <= 7; failAt++) {
    const profileStore = Object.assign(new ScriptedProfiles(), { failAt });
    await using bed = await TestBed.start({ profileStore });
    const table = await bed.createTable(Row, "rows");
    const steps = [
      () => table.updateDefaults({ value: 7 }),
      () => table.create("ann", { tag: "x" }),
      () => table.create("bob"),
      () => table.update("ann", { value: 1 }),
      () => table.remove("bob"),
      () => bed.createTable(Row, "more"),
    ];
    const errors: string[] = [];
    for (const step of steps) {
      await step().catch((error) => errors.push(error.message));
      assert.deepEqual(inMemory(bed), profileStore.contentOf("rows"));
    }
    assert.equal(errors[0], "The changes could not be stored: disk full");

    await using next = await TestBed.start({ profileStore });
    await next.platform.profiles.load(() => Row);
    const { read } = next.platform.profiles.table(Row, "rows");
    assert.deepEqual([...next.platform.profiles.tables.keys()], [...bed.platform.profiles.tables.keys()]);
    assert.deepEqual(
      [read.list(), read.defaults, read.findBy("tag", "x")],
      [table.read.list(), table.read.defaults, table.read.findBy("tag", "x")],
    );
  }
});

Deno.test("writes that overlap in the store lose no change, and keep a unique value unique", async () => {
  const profileStore = new ScriptedProfiles();
  await using bed = await TestBed.start({ profileStore });
  const table = await bed.createTable(Row, "rows", { ann: {} });
  const results = await Promise.allSettled([
    table.update("ann", { value: 1 }),
    table.update("ann", { tag: "a" }),
    table.create("bob", { tag: "x" }),
    table.create("cat", { tag: "x" }),
  ]);
  assert.deepEqual(results.map(({ status }) => status), ["fulfilled", "fulfilled", "fulfilled", "rejected"]);
  assert.deepEqual(profileStore.contentOf("rows"), { ann: { value: 1, tag: "a" }, bob: { value: 0, tag: "x" } });
});

Deno.test("a handler whose table is removed while it waits rolls back", async () => {
  const profileStore = new ScriptedProfiles();
  await using stage = await Stage.start({ profileStore });
  const job = await stage.begin((sbb) => (sbb.uses.rows.create("ann"), stage.bed.sleep(10)));
  await stage.bed.platform.profiles.removeTable("rows");
  await stage.bed.advance(10);
  assert.deepEqual([job.outcome, profileStore.tables.size], ["conflict", 0]);
});

Deno.test("what is set on an edit while it commits stays pending", async () => {
  await using bed = await TestBed.start({ profileStore: new ScriptedProfiles() });
  const edit = (await bed.createTable(Row, "rows", { ann: {} })).edit("ann");
  const first = edit.set({ value: 1 }).commit();
  edit.set({ tag: "x" });
  await first;
  await edit.commit();
  assert.deepEqual(inMemory(bed), { ann: { value: 1, tag: "x" } });
});

Deno.test("writers of different profiles reach the store together, and those of one profile each run once", async () => {
  const profileStore = new ScriptedProfiles();
  await using bed = await TestBed.start({ profileStore });
  const table = await bed.createTable(Row, "rows");
  const before = profileStore.writes.length;
  profileStore.manual = true;
  const created = Array.from({ length: 50 }, (_, index) => table.create(`p${index}`, { tag: `t${index}` }));
  await bed.settle();
  assert.equal(profileStore.writes.length - before, 50);
  profileStore.manual = false;
  for (const _ of created) profileStore.confirm();
  await Promise.all(created);

  let runs = 0;
  await Promise.all(created.map(() => table.change("p0", (view) => view.update("p0", { value: ++runs }))));
  assert.deepEqual([runs, profileStore.contentOf("rows").p0.value], [50, 50]);
});

Deno.test("renaming a table waits for the writes that are being stored, and later ones find it gone", async () => {
  const profileStore = new ScriptedProfiles();
  await using bed = await TestBed.start({ profileStore });
  const table = await bed.createTable(Row, "rows");
  const before = profileStore.writes.length;
  profileStore.manual = true;
  const steps = [table.create("ann"), bed.platform.profiles.renameTable("rows", "moved"), table.create("bob")];
  await bed.settle();
  assert.equal(profileStore.writes.length - before, 1);
  profileStore.manual = false;
  profileStore.confirm();
  assert.deepEqual((await Promise.allSettled(steps)).map(({ status }) => status), [
    "fulfilled",
    "fulfilled",
    "rejected",
  ]);
  assert.deepEqual(bed.platform.profiles.table(Row, "moved").read.list(), [{ profileName: "ann", value: 0, tag: "" }]);
  assert.deepEqual(profileStore.contentOf("moved"), { ann: { value: 0, tag: "" } });
});
