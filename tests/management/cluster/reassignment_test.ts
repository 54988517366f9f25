import assert from "node:assert/strict";
import { Exchange } from "./exchange.ts";

Deno.test("a SLEE that stops hands its calls to the named node, and keeps them again once it has been started", async () => {
  const cluster = await Exchange.start();
  await cluster.call(2, 6);
  await cluster.console(1).run("stop -nodes 2 -reassignto 3");
  await cluster.client(1).waitOnState({ state: "stopped", nodes: [2], timeout: 5 });
  await cluster.advance(1000);
  assert.deepEqual([cluster.load(), cluster.ended], [[0, 0, 6], []]);

  await cluster.client(1).startSlee({ nodes: [2] });
  await cluster.call(2, 2);
  await cluster.client(1).stopSlee({ nodes: [2] });
  await cluster.advance(5000);
  assert.deepEqual([cluster.load(), cluster.node(2).platform.runtime.state], [[0, 2, 6], "stopping"]);
  await cluster.console(1).run("stop -nodes 2 -ifneeded -reassignto 1");
  await cluster.advance(1000);
  assert.deepEqual([cluster.load(), cluster.ended], [[2, 0, 6], []]);
});

Deno.test("an entity's calls go to any node that can take them, and with none, drain", async () => {
  const cluster = await Exchange.start();
  const terminal = cluster.console(3);
  await cluster.call(1, 4);
  await terminal.run("deactivateraentity line -nodes 2");
  await assert.rejects(
    terminal.run("stop -nodes 1 -reassignto 2"),
    /to node 2: adaptor entity line is not active there/,
  );
  await assert.rejects(terminal.run("stop -nodes 1 -reassignto 3,any"), /either nodes or any/);
  await assert.rejects(terminal.run("stop -nodes 1 -reassignto all"), { code: "invalid" });
  await terminal.run("deactivateraentity line -nodes 1 -reassignto any");
  await cluster.advance(1000);
  assert.deepEqual(cluster.load(), [0, 0, 4]);
  await terminal.run("deactivateraentity line -nodes 3 -reassignto any");
  await cluster.advance(1000);
  assert.deepEqual([cluster.load(), cluster.ended], [[0, 0, 4], []]);
});

Deno.test("sessions that no node takes are listed and removed, and no others", async () => {
  const cluster = await Exchange.start([1, 2]);
  const api = cluster.client(1);
  await cluster.call(2, 3);
  await api.deactivateAdaptorEntity({ entity: "line", nodes: [1] });
  assert.deepEqual(await api.removeUnclaimedSessions({ all: true }), { removed: 0 });
  cluster.kill(2);
  await cluster.advance(40_000);
  const types = async () => (await api.listAlarms()).items.map(({ type }) => type);
  assert.ok((await types()).includes("sessions.unclaimed"));

  const first = await api.findUnclaimedSessions({ limit: 2 });
  const rest = await api.findUnclaimedSessions({ after: first.next! });
  assert.deepEqual([first.items.length, first.total, rest.items.length, rest.next], [2, 3, 1, null]);
  const [{ id, reason, raEntities }] = first.items;
  assert.deepEqual([reason, raEntities], ["adaptor entity line is inactive", ["line"]]);
  await assert.rejects(api.removeUnclaimedSessions({ ids: [id, "other"] }), /"other" is not unclaimed/);
  assert.equal(await cluster.console(1).run(`removeunclaimedsessions ${id}`), "Removed 1 session");
  assert.deepEqual(await api.removeUnclaimedSessions({ all: true }), { removed: 2 });
  await cluster.advance(6000);
  assert.ok(!(await types()).includes("sessions.unclaimed"));
});

Deno.test("a dead node's session that another fails to take for a while is not unclaimed", async () => {
  const cluster = await Exchange.start();
  await cluster.call(3, 2);
  const api = cluster.client(1);
  await api.deactivateAdaptorEntity({ entity: "line", nodes: [1] });
  const { transfer } = cluster.sessions;
  cluster.sessions.transfer = () => Promise.reject(new Error("busy"));
  cluster.kill(3);
  await cluster.advance(4000);
  assert.deepEqual(await api.removeUnclaimedSessions({ all: true }), { removed: 0 });
  cluster.sessions.transfer = transfer;
  await cluster.advance(2000);
  assert.deepEqual(cluster.load([1, 2]), [0, 2]);
});
