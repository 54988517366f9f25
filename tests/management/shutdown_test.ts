import assert from "node:assert/strict";
import { STOP_GRACE } from "../../management/drain.ts";
import { VirtualNode } from "./virtual_node.ts";

/** A node, with `ending` set once its host would end it, and a signal that stands for the end of a response. */
async function start() {
  const bed = await VirtualNode.start();
  const response = new AbortController();
  const seen = { ending: null as string | null };
  void bed.node.ended.then((ending) => seen.ending = ending);
  const sent = () => (response.abort(), bed.settle());
  return { bed, client: bed.client(), seen, sent, options: { signal: response.signal } };
}

Deno.test("a shutdown answers at once, drains every namespace, and leaves the desired state alone", async () => {
  const { bed, client, seen, sent, options } = await start();
  await client.createNamespace({ name: "lab" });
  const lab = bed.client({ namespace: "lab" });
  await lab.createAdaptorEntity({ adaptor: "Live", entity: "trunk" });
  await lab.activateAdaptorEntity({ entity: "trunk" });
  await lab.startSlee();
  const [endFirst, endSecond] = [await bed.call(), await bed.call("trunk")];
  const revision = bed.node.revisions.latest;

  assert.deepEqual(await client.shutdown({ timeout: 0 }, options), { nodes: [7] });
  await sent();
  assert.equal(bed.node.health(), "stopping");
  assert.throws(() => bed.fakes.call("trunk"), /not active/);
  await endFirst();
  await bed.advance(1_800_000);
  assert.equal(seen.ending, null);
  await endSecond();
  await bed.settle();
  assert.equal(seen.ending, "exit");
  assert.equal(bed.node.revisions.latest, revision);
});

Deno.test("a shutdown ends what is left at its timeout", async () => {
  const { bed, client, seen, sent, options } = await start();
  await bed.call();
  await client.shutdown({ timeout: 30, restart: true }, options);
  await sent();
  await bed.advance(29_999);
  assert.equal(seen.ending, null);
  await bed.advance(1);
  assert.equal(seen.ending, "restart");
});

Deno.test("an idle node does not end before its answer has left", async () => {
  const { bed, client, seen, sent, options } = await start();
  await client.shutdown({}, options);
  await bed.advance(1000);
  assert.equal(seen.ending, null);
  await sent();
  assert.equal(seen.ending, "exit");
});

Deno.test("a node that is shutting down refuses another shutdown, and can still be killed", async () => {
  const { bed, client, seen, sent, options } = await start();
  await bed.call();
  await client.shutdown();
  await assert.rejects(client.shutdown({ restart: true }), { code: "conflict", message: /shutting down already/ });
  await client.kill({ nodes: [7] }, options);
  await sent();
  assert.equal(seen.ending, "kill");
});

Deno.test("a signal cuts a long shutdown short, and never makes a short one longer", async () => {
  for (const [timeout, signalled] of [[0, 3000], [600, 3000], [3, 600_000]]) {
    const { bed, client } = await start();
    await bed.call();
    await client.shutdown({ timeout });
    void bed.node.stop(signalled);
    await bed.advance(2999);
    assert.equal(bed.node.health(), "stopping");
    await bed.advance(STOP_GRACE / 2);
    assert.equal(bed.node.health(), "stopped");
  }
});

Deno.test("a shutdown, a reboot or a kill of a node that is not running changes nothing", async () => {
  const { bed, client } = await start();
  for (const end of [client.shutdown, client.reboot, client.kill]) {
    await assert.rejects(end({ nodes: [7, 8] }), { code: "not-found", message: /Node 8 is not running/ });
    await assert.rejects(end({ nodes: [7, 7] }), { code: "invalid" });
    await assert.rejects(end({ nodes: [] }), { code: "invalid" });
  }
  assert.equal(bed.node.health(), "ok");
});

Deno.test("a reboot needs a stopped SLEE, which starts only in the next run", async () => {
  const { bed, client, seen, sent, options } = await start();
  await assert.rejects(client.reboot(), { code: "conflict", message: /shutdown -restart/ });
  await client.stopSlee();
  await assert.rejects(client.reboot({ states: ["running", "stopped"] }), { code: "invalid" });
  bed.fakes.drainLog();
  await client.reboot({ nodes: [7], states: ["running"] }, options);
  await sent();
  assert.equal(seen.ending, "restart");
  assert.deepEqual(bed.fakes.drainLog(), []);
  const next = await VirtualNode.start(bed.fakes, bed.store);
  assert.equal(next.runtime.state, "running");
  assert.deepEqual(next.node.revisions.latest.document.slee, { state: "stopped", nodes: { 7: "running" } });
});

Deno.test("an annotation is logged as text, with its author, unless its level is off", async () => {
  const { bed, client } = await start();
  await client.annotateLog({ message: "Upgrade {} begins", logKey: "ops.change", logLevel: "warn" });
  assert.deepEqual(await client.annotateLog({ message: "unseen", logLevel: "debug" }), { logged: false });
  assert.partialDeepStrictEqual(bed.traces.at(-1), {
    level: "warning",
    tracer: "ops.change",
    message: "Upgrade {} begins (noted by test)",
  });
});

Deno.test("the SLEE names itself, and each subsystem that says it has usage has", async () => {
  const { client } = await start();
  assert.match(Object.values(await client.getVersion()).join(" "), /^Ceratops Ceratops \d+\.\d+\.\d+$/);
  for (const { name, hasUsage } of (await client.listSubsystems()).items) {
    assert.equal(await client.getUsage({ type: "subsystem", source: name }).then(() => true, () => false), hasUsage);
  }
});
