import assert from "node:assert/strict";
import { defineAdaptor, defineAdaptorType, field } from "ceratops";
import { Fakes, idOf } from "../fakes.ts";
import { VirtualNode } from "../virtual_node.ts";

const Trunk = defineAdaptor({
  id: idOf("Trunk"),
  type: defineAdaptorType<null>({ id: idOf("Trunk") }),
  properties: {
    Host: field.string(),
    Password: field.string({ default: "factory", secret: true }),
    Lines: field.integer({ default: 2 }),
    Secure: field.boolean({ default: false }),
  },
  verify({ Lines }) {
    if (Lines % 2 !== 0) throw new Error("Lines come in pairs");
  },
  create: () => ({
    provider: () => null,
    configure({ Host }) {
      if (Host === "nowhere") throw new Error("there is no such host");
    },
  }),
});

async function start(fakes = new Fakes()) {
  const bed = await VirtualNode.start(fakes, undefined, { adaptors: [fakes.Fixed, fakes.Live, Trunk] });
  return { bed, fakes, api: bed.client() };
}

/** With the entity `live` listening on port 2. */
async function startLive() {
  const started = await start();
  await started.api.createAdaptorEntity({ adaptor: "Live", entity: "live", properties: { Port: 2 } });
  await started.api.activateAdaptorEntity({ entity: "live" });
  started.fakes.drainLog();
  return started;
}

Deno.test("properties are read by their types, and a secret one is in no reply, log or audit", async () => {
  const { bed, api } = await start();
  const properties = { host: "007", Password: "hunter2", LINES: " 4", Secure: "TRUE" };
  const created = await api.createAdaptorEntity({ adaptor: "Trunk", entity: "t", properties });
  assert.deepEqual(created.properties, { Host: "007", Password: "********", Lines: 4, Secure: true });
  assert.equal(created.nodes[0].actual, "inactive");
  await api.updateAdaptorEntity({ entity: "t", properties: { ...created.properties, Lines: 6 } });
  assert.equal(bed.runtime.adaptors.get("t").properties.Password, "hunter2");
  const refusals = await Promise.all(
    [{ Pasword: "hunter2" }, { Password: ["hunter2"] }].map((properties) =>
      api.updateAdaptorEntity({ entity: "t", properties }).then(() => assert.fail(), (error) => error.message)
    ),
  );
  const told = [
    (await api.listAdaptorEntities()).items,
    await api.getAdaptor({ adaptor: "Trunk" }),
    refusals,
    bed.traces,
  ];
  assert.doesNotMatch(JSON.stringify([told, bed.audited.map(({ call }) => call?.audited)]), /hunter2|factory/);
});

Deno.test("an entity that cannot be created leaves no trace", async () => {
  const { bed, api } = await start();
  const cases = [
    [{}, /Host has no default/],
    [{ Host: "a", Lines: "many" }, /Lines must be/],
    [{ Host: "a", Lines: 3 }, /in pairs/],
    [{ Host: "a", Colour: "blue" }, /Known names: Host/],
    [{ Host: "nowhere" }, /no such host/],
  ] as const;
  for (const [properties, message] of cases) {
    await assert.rejects(api.createAdaptorEntity({ adaptor: "Trunk", entity: "t", properties }), { message });
  }
  await assert.rejects(api.createAdaptorEntity({ adaptor: "Live", entity: "line" }), { code: "conflict" });
  assert.deepEqual([bed.node.revisions.latest.number, bed.runtime.adaptors.list().length, bed.pending()], [1, 1, {}]);
});

Deno.test("an entity that cannot start stays inactive, and nothing is stored", async () => {
  const { bed, fakes, api } = await start();
  fakes.taken.add(2);
  await api.createAdaptorEntity({ adaptor: "Live", entity: "live", properties: { Port: 2 } });
  const before = bed.node.revisions.latest;
  await assert.rejects(api.activateAdaptorEntity({ entity: "live" }), {
    code: "conflict",
    message: /port 2 is in use/,
  });
  assert.equal(bed.node.revisions.latest, before);
  fakes.taken.clear();
  await bed.advance(60_000);
  assert.equal((await api.getAdaptorEntity({ entity: "live" })).nodes[0].actual, "inactive");
  assert.equal((await api.activateAdaptorEntity({ entity: "live" })).nodes[0].actual, "active");
});

Deno.test("a live change keeps the calls, and a refused one keeps the old properties", async () => {
  const { bed, fakes, api } = await startLive();
  await bed.call("live");
  fakes.drainLog();
  assert.equal((await api.updateAdaptorEntity({ entity: "live", properties: { Port: 3 } })).activities, 1);
  const before = bed.node.revisions.latest;
  fakes.taken.add(4);
  await assert.rejects(api.updateAdaptorEntity({ entity: "live", properties: { Port: 4 } }), {
    message: "Cannot update adaptor entity live: port 4 is in use",
  });
  assert.equal(bed.node.revisions.latest, before);
  assert.deepEqual((await api.updateAdaptorEntity({ entity: "live", unset: ["port"] })).properties, { Port: 1 });
  assert.deepEqual(fakes.drainLog(), ["live (Live) moves to 3", "live (Live) moves to 1"]);
});

Deno.test("an adaptor that cannot change live drains and restarts, and goes back if it cannot start", async () => {
  const { bed, fakes, api } = await start();
  const hangUp = await bed.call();
  const { nodes } = await api.updateAdaptorEntity({ entity: "line", properties: { Port: 2 } });
  assert.deepEqual([nodes[0].actual, nodes[0].pending], ["stopping", "its activities are draining"]);
  await hangUp();
  assert.equal(fakes.drainLog().at(-1), "line (Fixed) listens on 2");
  fakes.taken.add(3);
  await assert.rejects(api.updateAdaptorEntity({ entity: "line", properties: { Port: 3 } }), {
    message: /port 3 is in use/,
  });
  assert.deepEqual([fakes.drainLog().at(-1), bed.node.health()], ["line (Fixed) listens on 2", "ok"]);
});

Deno.test("a refused change neither undoes nor fails one that comes with it", async () => {
  const { fakes, api } = await startLive();
  fakes.taken.add(4);
  const outcomes = await Promise.allSettled(
    [4, 5, 4].map((Port) => api.updateAdaptorEntity({ entity: "live", properties: { Port } })),
  );
  assert.deepEqual(outcomes.map(({ status }) => status), ["rejected", "fulfilled", "rejected"]);
  assert.deepEqual((await api.getAdaptorEntity({ entity: "live" })).properties, { Port: 5 });
});

Deno.test("a change that the store fails to take is taken back on the node", async () => {
  const { bed, api } = await startLive();
  bed.store.commit = () => Promise.reject(new Error("the disk is full"));
  await assert.rejects(api.updateAdaptorEntity({ entity: "live", properties: { Port: 3 } }), { code: "internal" });
  assert.deepEqual(bed.runtime.adaptors.get("live").properties, { Port: 2 });
});

Deno.test("an entity is removed only when nothing needs it, and each refusal names the next step", async () => {
  const { bed, api } = await start();
  const entity = "line";
  const refused = (message: RegExp) =>
    assert.rejects(api.removeAdaptorEntity({ entity }), { code: "conflict", message });
  const hangUp = await bed.call();
  await refused(/deactivateraentity line$/);
  await api.deactivateAdaptorEntity({ entity, nodes: [7] });
  await refused(/deactivateraentity line -ifneeded$/);
  await api.deactivateAdaptorEntity({ entity, ifNeeded: true });
  assert.equal((await api.listAdaptorEntities({ state: "stopping" })).items.length, 1);
  await refused(/removeallactivities line$/);
  await assert.rejects(api.unbindLink({ link: "line" }), { message: /deactivateservice "Greeter 1.0"/ });
  await api.switchServices({ deactivate: ["Greeter 1.0"] });
  await assert.rejects(api.unbindLink({ link: "line" }), { message: /until it has drained/ });
  await hangUp();
  await refused(/unbindralinkname line$/);
  await api.unbindLink({ link: "line" });
  await api.removeAdaptorEntity({ entity });
  assert.deepEqual(bed.runtime.adaptors.list(), []);
  await assert.rejects(api.getAdaptorEntity({ entity }), { code: "not-found" });
});

Deno.test("a link name is bound to one entity, and a service follows it to another", async () => {
  const { bed, fakes, api } = await startLive();
  await api.bindLink({ entity: "line", link: "line" });
  await assert.rejects(api.bindLink({ entity: "live", link: "line" }), { code: "conflict", message: /bound to line/ });
  await assert.rejects(api.bindLink({ entity: "none", link: "x" }), { code: "not-found", message: /line, live/ });
  await assert.rejects(api.unbindLink({ link: "x" }), { code: "not-found" });
  await api.switchServices({ deactivate: ["Greeter 1.0"] });
  await api.unbindLink({ link: "line" });
  assert.deepEqual((await api.getService({ service: "Greeter 1.0" })).links, [{ link: "line", entity: null }]);
  await api.bindLink({ entity: "live", link: "line" });
  await api.switchServices({ activate: ["Greeter 1.0"] });
  await bed.call("live");
  assert.deepEqual(fakes.drainLog(), ["Greeter 1.0 says hello on live"]);
});

Deno.test("an entity's own state on this node overrides its default", async () => {
  const { bed, api } = await startLive();
  const actual = async (state: "active" | "inactive" | "remove", nodes?: number[]) => {
    await api.setAdaptorEntityDesiredState({ entity: "live", state, nodes });
    await bed.settle();
    return (await api.getAdaptorEntity({ entity: "live" })).nodes[0].actual;
  };
  assert.deepEqual([await actual("active", [7]), await actual("inactive"), await actual("remove", [7])], [
    "active",
    "active",
    "inactive",
  ]);
});

Deno.test("an entity whose adaptor is no longer there can be seen, masked, and taken away", async () => {
  const { bed, api: before } = await start();
  const entity = "t";
  await before.createAdaptorEntity({ adaptor: "Trunk", entity, properties: { Host: "a", Password: "hunter2" } });
  await before.activateAdaptorEntity({ entity });
  await before.bindLink({ entity, link: "trunk" });

  const api = (await VirtualNode.start(new Fakes(), bed.store)).client();
  const { properties, nodes } = (await api.listAdaptorEntities()).items.at(-1)!;
  assert.deepEqual(properties, { Host: "********", Password: "********" });
  assert.match(nodes[0].pending!, /not installed/);
  await api.deactivateAdaptorEntity({ entity });
  await api.unbindLink({ link: "trunk" });
  await api.removeAdaptorEntity({ entity });
  assert.equal((await api.listAdaptorEntities()).items.length, 1);
});

Deno.test("an update with no properties travels in the desired state, and reconfigures a live entity once", async () => {
  const { bed, fakes, api } = await startLive();
  await api.updateAdaptorEntity({ entity: "live" });
  const reload = fakes.drainLog();
  assert.equal(reload.length, 1);
  await api.updateAdaptorEntity({ entity: "line" });
  assert.deepEqual(fakes.drainLog(), []);

  // As another node's request would arrive.
  await bed.node.revisions.change("test", ({ document }) => ({
    ...document,
    entities: document.entities.map((each) => ({ ...each, reloads: each.reloads! + 1 })),
  }));
  await bed.settle();
  assert.deepEqual(fakes.drainLog(), reload);
  assert.deepEqual(await api.getAdaptorEntityStatus({ entity: "live" }), { status: {} });
});
