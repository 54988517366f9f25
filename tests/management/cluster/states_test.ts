import assert from "node:assert/strict";
import { LONGEST_SETTLING } from "../../../management/cluster/settling.ts";
import { Exchange } from "./exchange.ts";

const service = "Keeper 1.0, Example";
const actual = ({ nodes }: { nodes: { actual: string | null }[] }) => nodes.map((each) => each.actual);

Deno.test("a change made on one node has been acted on by the others when it answers", async () => {
  const cluster = await Exchange.start();
  const api = cluster.client(1);
  assert.deepEqual(actual(await api.stopSlee({ nodes: [2] })), ["stopped"]);
  assert.deepEqual(actual(await cluster.client(3).getSlee()), ["running", "stopped", "running"]);
  await api.deactivateAdaptorEntity({ entity: "line", nodes: [3] });
  assert.equal(cluster.node(3).platform.runtime.adaptors.get("line").state, "inactive");
  await cluster.call(1, 2);
  await api.startSlee();
  await cluster.call(2);
  const [drained] = (await cluster.client(3).switchServices({ deactivate: [service] })).items;
  assert.deepEqual([actual(drained), drained.trees], [["stopping", "stopping", "inactive"], 3]);
  assert.deepEqual((await api.listPending({ nodes: [2, 3] })).items.map(({ node, reason }) => [node, reason]), [
    [2, "it is draining"],
  ]);
});

Deno.test("the console names the nodes of a service or an entity whose states differ", async () => {
  const cluster = await Exchange.start([1, 2]);
  const shell = cluster.console(1);
  assert.equal(await shell.run("getraentitystate line"), "RA entity line state is Active");
  await shell.run(`deactivateservice "${service}" -nodes 2`);
  await shell.run("deactivateraentity line -nodes 1");
  assert.equal(
    await shell.run(`getservicestate "${service}"`),
    `Service ${service} is active on node 1\nService ${service} is inactive on node 2`,
  );
  assert.equal(
    await shell.run("getraentitystate line"),
    "RA entity line state is Inactive on node 1\nRA entity line state is Active on node 2",
  );
  assert.equal(await shell.run(`getservicestate "${service}" -nodes 2`), `Service ${service} is inactive on node 2`);
});

Deno.test("a part runs in the asker's namespace, and as its user", async () => {
  const cluster = await Exchange.start([1, 2]);
  await cluster.client(1).createNamespace({ name: "lab" });
  assert.deepEqual(actual(await cluster.client(1, "lab").startSlee({ nodes: [2] })), ["running"]);
  assert.deepEqual(actual(await cluster.client(2, "lab").getSlee()), ["stopped", "running"]);
  await assert.rejects(cluster.client(1).removeNamespace({ name: "lab" }), /a SLEE that is running/);
  await cluster.client(1, "", { name: "ann", role: "operate" }).annotateLog({ message: "upgrade" });
  assert.deepEqual(cluster.traces.filter(({ message }) => message === "upgrade (noted by ann)").map(({ on }) => on), [
    1,
    2,
  ]);
});

Deno.test("getclusterstate lists every member, and a quorum or unknown node has nothing to manage", async () => {
  const cluster = await Exchange.start([1, 2]);
  await cluster.addQuorum(9);
  await cluster.call(2, 2);
  const api = cluster.client(1);
  const row = { quorum: false, standing: "member", desired: "running", state: "running" };
  assert.deepEqual((await api.getCluster()).items, [
    { ...row, node: 1, epoch: 1, address: "node-1:1", sessions: 0 },
    { ...row, node: 2, epoch: 2, address: "node-2:1", sessions: 2 },
    { ...row, node: 9, epoch: 3, address: "node-9:1", sessions: null, quorum: true, desired: null, state: null },
  ]);
  for (const ask of [api.getSlee, api.stopSlee, api.listAlarms, api.findActivities, api.listLimiters]) {
    await assert.rejects(ask({ nodes: [9] }), { code: "invalid", message: /Node 9 is a quorum node/ });
  }
  await assert.rejects(api.listAlarms({ nodes: [4] }), { message: "Node 4 is not running. The live nodes are: 1, 2" });
  assert.deepEqual(actual(await api.stopSlee({ nodes: [4] })), [null]);
});

Deno.test("a node that does not answer is named, and holds a request up only once", async () => {
  const cluster = await Exchange.start();
  const mend = cluster.cutOff(3);
  const api = cluster.client(1);
  const began = cluster.clock.elapsed();
  const stopped = await api.stopSlee();
  assert.equal(cluster.clock.elapsed() - began, 3000);
  assert.deepEqual(actual(stopped), ["stopped", "stopped", "unknown"]);
  assert.deepEqual(stopped.unanswered, [{ node: 3, reason: "there was no answer within 3000 ms" }]);
  const terminal = cluster.console(2);
  assert.match(await terminal.run("state"), /Node 2 is in the Stopped state\nNode 3 did not answer$/);
  assert.match(terminal.stderr, /^Node 3 is left out: there was no answer/);
  await assert.rejects(api.waitOnState({ state: "stopped" }), { code: "overloaded", message: /node 3 did not answer/ });
  await api.switchServices({ deactivate: [service] });
  await assert.rejects(api.unbindLink({ link: "line" }), { code: "overloaded", message: /node 3 did not answer/ });
  await assert.rejects(api.removeProfileTable({ table: "any" }), { message: /table any.*node 3 did not answer/ });
  mend();
  assert.equal((await api.waitOnState({ state: "stopped" })).unanswered, undefined);
});

Deno.test("a change waits for a slow node only so long", async () => {
  const cluster = await Exchange.start([1, 2]);
  const api = cluster.client(1);
  await api.deactivateAdaptorEntity({ entity: "line" });
  cluster.starting.set(2, new Promise(() => {}));
  const began = cluster.clock.elapsed();
  const result = await api.activateAdaptorEntity({ entity: "line" });
  assert.ok(cluster.clock.elapsed() - began < LONGEST_SETTLING + 3000);
  assert.deepEqual([actual(result), result.nodes[1].pending], [["active", "starting"], "it is starting"]);
});

Deno.test("what drains on another node is not taken away, and waitonstate waits for it", async () => {
  const cluster = await Exchange.start([1, 2]);
  const api = cluster.client(1);
  const [pkey] = await cluster.call(2);
  await api.switchServices({ deactivate: [service] });
  await api.deactivateAdaptorEntity({ entity: "line" });
  await assert.rejects(api.unbindLink({ link: "line" }), { message: /^On node 2: .*Wait until it has drained/ });
  await assert.rejects(api.removeAdaptorEntity({ entity: "line" }), { message: /^On node 2: .*are draining/ });
  await api.removeActivity({ pkey });
  await api.activateAdaptorEntity({ entity: "line" });
  await cluster.call(2);
  await api.stopSlee();
  await assert.rejects(api.waitOnState({ state: "stopped", timeout: 5 }), { code: "conflict" });
  const context = cluster.contexts.get(2)!;
  cluster.clock.wakeAt(cluster.clock.elapsed() + 7000, () => context.endActivity(context.findActivity("call-2")!));
  assert.deepEqual(actual(await api.waitOnState({ state: "stopped" })), ["stopped", "stopped"]);
});

Deno.test("other nodes are shut down, rebooted and killed, and the asker stays", async () => {
  const cluster = await Exchange.start([1, 2, 3, 4]);
  const quorum = await cluster.addQuorum(9);
  const api = cluster.client(1);
  await assert.rejects(api.reboot({ nodes: [3] }), { message: /^On node 3: Cannot reboot: the SLEE is running/ });
  await api.stopSlee({ nodes: [3] });
  assert.deepEqual(await api.reboot({ nodes: [3], states: ["running"] }), { nodes: [3] });
  await api.shutdown({ nodes: [2, 9] });
  await api.kill({ nodes: [4] });
  const endings = await cluster.until(Promise.all([...[2, 3, 4].map((id) => cluster.node(id).ended), quorum.ended]));
  assert.deepEqual([endings, cluster.node(1).up], [["exit", "restart", "kill", "exit"], true]);
  assert.equal(cluster.node(3).platform.runtime.state, "stopped");
});

Deno.test("a shutdown of all ends no node if one does not answer, and otherwise every one", async () => {
  const cluster = await Exchange.start();
  const mend = cluster.cutOff(3);
  await assert.rejects(cluster.client(1).shutdown(), /node 3 did not answer/);
  assert.deepEqual([1, 2, 3].map((id) => cluster.node(id).up), [true, true, true]);
  mend();
  assert.deepEqual(await cluster.client(1).shutdown(), { nodes: [1, 2, 3] });
  assert.deepEqual(
    await cluster.until(Promise.all([1, 2, 3].map((id) => cluster.node(id).ended))),
    Array(3).fill("exit"),
  );
});

Deno.test("the replication of a service is set for every node, and passes to its next version", async () => {
  const cluster = await Exchange.start([1, 2]);
  const terminal = cluster.console(1);
  const next = '"Keeper 2.0, Example"';
  assert.match(await terminal.run(`getservicereplication "${service}"`), /: synchronous \(the default\)$/);
  await terminal.run(`setservicereplication "${service}" none`);
  await terminal.run(`deactivateandactivateservice "${service}" ${next}`);
  assert.match(await terminal.run(`getservicereplication ${next}`), /: none$/);
  await cluster.call(2);
  await terminal.run(`setservicereplication ${next} default`);
  await cluster.call(2);
  const { items } = await cluster.client(1).findActivities({ entity: "line" });
  assert.deepEqual(items.map(({ replicated }) => replicated), [false, true]);
});
