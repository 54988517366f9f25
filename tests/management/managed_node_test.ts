import assert from "node:assert/strict";
import { MemoryStore } from "../../facilities/storage/memory_store.ts";
import type { DesiredState } from "../../management/desired_state.ts";
import { STOP_GRACE } from "../../management/drain.ts";
import { entity, Fakes, service, Subscriber } from "./fakes.ts";
import { NOW, VirtualNode } from "./virtual_node.ts";

async function healthOf(bed: VirtualNode) {
  const response = await bed.app()(new Request("http://node/health"));
  return [response.status, await response.json()];
}

Deno.test("a first start stores revision 1 with the first tables, and no later start does", async () => {
  const first = await VirtualNode.start();
  const { store, fakes } = first;
  assert.deepEqual(await store.readRevision(), {
    number: 1,
    author: "first start",
    time: NOW,
    document: fakes.state(),
  });
  const table = first.node.platform.profiles.table(Subscriber, "Subscribers");
  assert.deepEqual(table.read.list(), [{ profileName: "alice", Number: "1", Plan: "basic" }]);
  await table.remove("alice");
  await table.create("bob", { Number: "2" });
  await first.want({ services: [service(fakes.Greeter2)] });
  await first.node.stop(0);

  const second = await VirtualNode.start(new Fakes(), store);
  await second.call();
  assert.deepEqual(second.fakes.drainLog(), ["Greeter 2.0 says hello on line"]);
  assert.equal(second.node.revisions.latest.number, 2);
  assert.deepEqual(second.node.platform.profiles.table(Subscriber, "Subscribers").read.list(), [
    { profileName: "bob", Number: "2", Plan: "basic" },
  ]);
});

Deno.test("a first start whose profiles are refused stores nothing", async () => {
  const profiles = { alice: { Number: "1" }, bob: { Number: "1" } };
  const { node, store } = new VirtualNode(undefined, undefined, {
    firstTables: [{ name: "Subscribers", spec: Subscriber, profiles }],
  });
  await assert.rejects(node.start(), /Number is unique/);
  assert.deepEqual([await store.readRevision(), await store.listTables()], [null, []]);
});

Deno.test("what a node makes of the desired state for itself is used, and is never stored", async () => {
  const fakes = new Fakes();
  const entities = [entity("line", fakes.Fixed, { properties: { Port: 9 } })];
  const bed = await VirtualNode.start(fakes, undefined, { localize: (desired) => ({ ...desired, entities }) });
  await bed.node.revisions.change("test", ({ document }) => ({ ...document, namespaces: [] }));
  await bed.settle();
  assert.deepEqual(bed.runtime.adaptors.get("line").properties, { Port: 9 });
  assert.deepEqual((await bed.store.readRevision(2))!.document, { ...fakes.state(), namespaces: [] });
});

Deno.test("concurrent changes each build on the last, and one that is refused changes nothing", async () => {
  const { node, fakes, store } = await VirtualNode.start();
  const add = (name: string) =>
    node.revisions.change(`adds ${name}`, ({ document }) => ({
      ...document,
      entities: [...document.entities, entity(name, fakes.Fixed)],
    }));
  const results = await Promise.allSettled([add("a"), add("a"), add("b")]);
  assert.deepEqual(results.map(({ status }) => status), ["fulfilled", "rejected", "fulfilled"]);
  const { latest } = node.revisions;
  assert.deepEqual(latest.document.entities.map(({ name }) => name), ["line", "a", "b"]);
  assert.deepEqual([latest.number, latest.author], [3, "adds b"]);

  await store.close();
  await assert.rejects(add("c"), /closed/);
  assert.equal(node.revisions.latest, latest);
});

Deno.test("a stored document that is newer or makes no sense stops the start, and says where", async () => {
  const fakes = new Fakes();
  const state = (changes: object) => fakes.state(changes as DesiredState);
  const cases: [unknown, RegExp][] = [
    [{ format: 2 }, /a newer Ceratops wrote it, in format 2/],
    [[], /not a JSON object/],
    [state({ slee: null }), /slee.state must be/],
    [state({ links: {} }), /links must be a list/],
    [state({ entities: [{ name: "line" }] }), /entities\[0\] lacks a field/],
    [state({ entities: [] }), /link "line" is bound to "line", which is not among the entities/],
    [state({ services: [service(fakes.Greeter), service(fakes.Greeter)] }), /services lists .*Greeter.* twice/],
  ];
  for (const [document, reason] of cases) {
    const store = new MemoryStore();
    await store.commit({ number: 1, author: "test", time: 0, document });
    await assert.rejects(new VirtualNode(fakes, store).node.start(), reason);
    assert.equal((await store.readRevision())!.number, 1);
  }
});

Deno.test("a node does not start without its vital entity, but does without any other", async () => {
  const fakes = new Fakes();
  fakes.taken.add(1);
  await assert.rejects(new VirtualNode(fakes).node.start(), {
    message: "Cannot start adaptor entity line: port 1 is in use",
  });
  const bed = await VirtualNode.start(fakes, undefined, { vitalEntities: [] });
  assert.deepEqual([bed.node.health(), bed.pending()], ["ok", { "adaptor entity line": "port 1 is in use" }]);
});

Deno.test("/health answers 200 only while the node serves traffic", async () => {
  const bed = new VirtualNode();
  const expect = async (code: number, status: string) =>
    assert.deepEqual(await healthOf(bed), [code, { status, node: 7 }]);
  await expect(503, "starting");
  await bed.node.start();
  await expect(200, "ok");
  bed.fakes.taken.add(2);
  await bed.want({ entities: [entity("line", bed.fakes.Fixed, { properties: { Port: 2 } })] });
  await expect(503, "failed");
  await bed.want({ slee: { state: "stopped" } });
  await expect(503, "stopped");
  await bed.want({});
  await expect(200, "ok");
  const hangUp = await bed.call();
  const stopped = bed.node.stop(1000);
  await expect(503, "stopping");
  await hangUp();
  await stopped;
  await expect(503, "stopped");
  assert.equal((await bed.app()(new Request("http://node/absent"))).status, 404);
});

for (const slee of ["running", "stopped"] as const) {
  Deno.test(`a stop ends the calls that outlast its timeout, with the SLEE wanted ${slee}`, async () => {
    const bed = await VirtualNode.start();
    await bed.call();
    await bed.want({ slee: { state: slee } });
    void bed.node.stop(3000);
    await bed.advance(2999);
    assert.deepEqual([bed.node.health(), bed.runtime.census().entities], ["stopping", 1]);
    assert.throws(() => bed.fakes.call(), /not active/);
    await bed.advance(1);
    assert.deepEqual([bed.node.health(), bed.runtime.census().entities], ["stopped", 0]);
    assert.equal(bed.fakes.log.at(-1), "line (Fixed) closes");
  });
}

Deno.test("a stop gives up on an adaptor that never finishes", async () => {
  const bed = await VirtualNode.start();
  bed.fakes.stopping.set(1, new Promise(() => {}));
  void bed.node.stop(3000);
  await bed.advance(3000 + STOP_GRACE);
  assert.equal(bed.node.health(), "stopped");
  assert.match(bed.traces.at(-1)!.message, /work unfinished.* have not stopped: line$/);
});
