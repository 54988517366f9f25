import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { type MemberProcess, ProcessCluster } from "../../support/cluster_processes.ts";
import { eventually } from "../../support/eventually.ts";
import { test } from "../../support/permitted.ts";
import { LinePhone } from "./line_phone.ts";

const alarmsOf = async ({ client, id }: MemberProcess) =>
  (await client.listAlarms({ nodes: [id as number] })).items.filter(({ type }) => type.startsWith("cluster."))
    .map(({ type, level, instance }) => `${type} ${level} ${instance}`.trim());

test("a replicated call outlives its nodes", async (t) => {
  await using cluster = await ProcessCluster.start();
  using phone = new LinePhone();
  await phone.install((await cluster.add(101, phone.of(101))).client);
  await cluster.add(102, phone.of(102));
  assert.deepEqual(await phone.ask(101, "open", "a"), [0, 101]);

  await t.step("another node forwards to its owner", async () => {
    assert.deepEqual(await phone.ask(102, "step", "a"), [1, 101]);
    const [owner, other] = [await cluster.node(101).figures(), await cluster.node(102).figures()];
    assert.deepEqual([owner.sessions_owned, owner.sessions_written, other.messages_forwarded], [1, 2, 1]);
  });

  await t.step("a node that stops hands it over, and for a moment passes on what still comes", async () => {
    cluster.node(101).signal("SIGINT");
    await eventually(async () => assert.equal((await cluster.node(102).figures()).sessions_adopted, 1));
    assert.deepEqual(await phone.ask(101, "step", "a"), [2, 102]);
    assert.deepEqual(await phone.ask(101, "open", "b"), ["refused", 101]);
    assert.equal(await cluster.node(101).finished(), 0);
    await cluster.node(102).printed(/Node 101 has left the cluster/);
    assert.deepEqual(await alarmsOf(cluster.node(102)), []);
    assert.doesNotMatch(cluster.node(101).stderr, /SEVERE|WARNING/);
  });

  await t.step("a node that is paused past its lease is expelled, and ends without a word when it wakes", async () => {
    const [other, paused] = [await cluster.again(101), cluster.node(102)];
    paused.signal("SIGSTOP");
    await other.printed(/Node 102 has been expelled/);
    assert.deepEqual(await phone.ask(101, "step", "a"), [3, 101]);
    assert.deepEqual(await alarmsOf(other), ["cluster.node-failed major 102"]);
    await phone.send(102, "step", "a");
    paused.signal("SIGCONT");
    assert.equal(await paused.finished(), 75);
    assert.match(paused.stderr, /SEVERE .* out of the primary component, and ends: its lease ran out/);
    assert.equal(existsSync(`${paused.dataDir}/halt_file`), false);
    assert.deepEqual(phone.answers, []);
    await cluster.again(102);
    await eventually(async () => assert.deepEqual(await alarmsOf(other), []));
  });

  await t.step("with the database down the nodes raise an alarm and stay up, and they recover with it", async () => {
    const nodes = [cluster.node(101), cluster.node(102)];
    await cluster.server.stop("immediate");
    for (const node of nodes) {
      await eventually(async () => assert.deepEqual(await alarmsOf(node), ["cluster.degraded critical"]));
      assert.equal(await node.health(), "ok");
    }
    await cluster.server.start();
    for (const node of nodes) await eventually(async () => assert.deepEqual(await alarmsOf(node), []));
    const [steps] = await phone.ask(102, "step", "a");
    // The paused node may have passed its request on before it found that it was out.
    assert.ok(steps === 4 || steps === 5, `${steps}`);
  });

  await t.step("a node stops by itself though the database is down", async () => {
    await cluster.server.stop("immediate");
    const nodes = [cluster.node(101), cluster.node(102)];
    assert.deepEqual(await Promise.all(nodes.map((node) => node.stop("SIGINT"))), [0, 0]);
    for (const node of nodes) assert.doesNotMatch(node.stderr, /has not stopped in time/);
  });
});
