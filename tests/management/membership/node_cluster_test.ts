import assert from "node:assert/strict";
import {
  type AdaptorContext,
  defineAdaptor,
  defineEvent,
  defineSbb,
  defineService,
  initial,
  on,
  TimerFired,
} from "ceratops";
import type { Notification } from "../../../management/notifications/notification.ts";
import { VirtualCluster } from "../../support/virtual_cluster.ts";
import { entity, Fakes, idOf, service } from "../fakes.ts";

const Open = defineEvent({ id: idOf("Open") });

/** A node whose calls tick each second. A call on the activity `replicated` can move, and any other cannot. */
async function addNode(cluster: VirtualCluster, id: number) {
  const log: string[] = [];
  let context: AdaptorContext;
  const Line = defineAdaptor({
    id: idOf("Line"),
    create: (given: AdaptorContext) => (context = given, {
      provider: () => null,
      deactivate: () => void log.push("closes"),
      activityEnded: ({ handle }) => void log.push(`ends ${handle}`),
      sessions: { covers: ({ handle }) => handle === "replicated", save: () => null, restore: () => null },
    }),
  });
  const Ticker = defineService({
    replicated: true,
    root: defineSbb({
      id: idOf("Ticker"),
      on: [
        initial(Open, { by: "activity" }, (_sbb, _event, call) => void call.setTimer({ after: 1000, period: 1000 })),
        on(TimerFired, () => void log.push("ticks")),
      ],
    }),
  });
  const fakes = new Fakes();
  const firstState = () => fakes.state({ entities: [entity("line", Line)], services: [service(Ticker)] });
  const node = await cluster.add(id, fakes.bundle({ adaptors: [Line], services: [Ticker], firstState }));
  const changes: string[] = [];
  node.notifications.subscribe((each: Notification) =>
    each.kind === "membership" && changes.push(`${each.member} ${each.change}`)
  );
  return {
    node,
    log,
    changes,
    context: () => context,
    alarms: () => node.platform.alarms.list().map(({ type, instance }) => `${type} ${instance}`),
    open: (handle: string) => (context.fire(context.startActivity(handle, null), Open, undefined), cluster.settle()),
  };
}

Deno.test("members that come and go are notified, and only an expelled one raises an alarm, until it is back", async () => {
  const cluster = new VirtualCluster();
  const first = await addNode(cluster, 1);
  await cluster.until((await addNode(cluster, 2)).node.stop(0));
  await addNode(cluster, 3);
  assert.deepEqual([first.changes.splice(0), first.alarms()], [["2 joined", "2 left", "3 joined"], []]);
  cluster.kill(3);
  await cluster.advance(3000);
  assert.deepEqual([first.changes.splice(0), first.alarms()], [["3 expelled"], ["cluster.node-failed 3"]]);
  await addNode(cluster, 3);
  assert.deepEqual([first.changes, first.alarms()], [["3 joined"], []]);
});

Deno.test("a stopping node lets continuations in for a second after its last call has gone", async () => {
  const cluster = new VirtualCluster();
  const [leaving, staying] = [await addNode(cluster, 1), await addNode(cluster, 2)];
  await leaving.open("replicated");
  await leaving.open("ringing");
  const stopped = leaving.node.stop(3000);
  await cluster.advance(500);
  assert.notEqual(staying.context().findActivity("replicated"), null);
  leaving.context().endActivity(leaving.context().findActivity("ringing")!);
  await cluster.advance(990);
  assert.deepEqual([leaving.context().refusal(), leaving.context().refusal({ continuation: true })], [
    "inactive",
    null,
  ]);
  await cluster.advance(20);
  assert.deepEqual(leaving.log, ["ends ringing", "closes"]);
  await cluster.until(stopped);
  assert.deepEqual(staying.log, ["ticks"]);
});

Deno.test("a stopping node lingers no longer than its drain, and not at all if it is the last", async () => {
  const cluster = new VirtualCluster();
  const nodes = [await addNode(cluster, 1), await addNode(cluster, 2)];
  const times = [];
  for (const { node } of nodes) {
    const began = cluster.clock.elapsed();
    await cluster.until(node.stop(300));
    times.push(cluster.clock.elapsed() - began);
  }
  assert.deepEqual(times, [300, 0]);
});

Deno.test("a node that finds itself expelled ends with no drain, and runs no more of its services", async () => {
  const cluster = new VirtualCluster();
  const [out, other] = [await addNode(cluster, 1), await addNode(cluster, 2)];
  await out.open("replicated");
  await out.open("local");
  await cluster.roster.remove(out.node.cluster.members.self.epoch);
  assert.equal(await cluster.until(out.node.ended), "out");
  await cluster.advance(2500);
  assert.deepEqual([out.log, out.node.health(), other.log], [["closes"], "stopped", ["ticks", "ticks"]]);
  assert.deepEqual(other.changes, ["1 expelled"]);
});

Deno.test("the keeper of a namespace that is removed is closed", async () => {
  const cluster = new VirtualCluster();
  const { node } = await addNode(cluster, 1);
  await cluster.client(1).createNamespace({ name: "spare" });
  const { keeper } = node.namespace("spare").platform;
  assert.equal(keeper!.entitled, true);
  await cluster.client(1, "spare").stopSlee({ ifNeeded: true });
  await cluster.client(1).removeNamespace({ name: "spare" });
  await cluster.settle();
  assert.equal(keeper!.entitled, false);
});
