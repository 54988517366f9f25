import assert from "node:assert/strict";
import { Table } from "../../../scripts/stats/table.ts";
import { Exchange } from "./exchange.ts";

const source = { type: "sbb", source: "Keeper 1.0, Example" } as const;

function raise(cluster: Exchange, node: number, type: string) {
  cluster.node(node).platform.alarms.of({ kind: "subsystem", name: "test" }).raise({
    type,
    level: "major",
    message: type,
  });
}

Deno.test("alarms are listed with their node, and cleared there", async () => {
  const cluster = await Exchange.start();
  const api = cluster.client(1);
  const listed = async () => (await api.listAlarms()).items.map(({ node, type }) => `${node} ${type}`).sort();
  raise(cluster, 2, "disk.full");
  raise(cluster, 3, "disk.slow");
  const [{ id }] = (await api.listAlarms({ nodes: [3] })).items;
  await assert.rejects(api.clearAlarm({ id }), /nodes 2, 3 each have one/);
  await cluster.console(1).run(`clearalarm ${id} -node 3`);
  const raised = await api.raiseAlarm({ level: "minor", type: "site.power", message: "On battery" });
  assert.deepEqual(await listed(), ["1 site.power", "2 disk.full", "2 site.power", "3 site.power"]);
  await api.clearAlarm({ id: raised.id, nodes: [1] });
  assert.deepEqual([await api.clearAlarms({ type: "disk" }), await listed()], [{ cleared: 1 }, []]);
});

Deno.test("statistics and usage come for each node, and summed", async () => {
  const cluster = await Exchange.start();
  const api = cluster.client(1);
  await cluster.call(2, 1, 10);
  await cluster.call(3, 3, 2);
  const usage = await api.getUsage(source);
  assert.deepEqual(usage.parameters, { calls: 4, size: { count: 4, min: 2, max: 10, mean: 4 } });
  assert.deepEqual(usage.nodes!.map(({ parameters }) => parameters.calls), [0, 1, 3]);
  const { name: set } = (await api.listParameterSets()).items.findLast(({ name }) =>
    /^Usage.*Keeper/.test(name) && name.includes("1.0")
  )!;
  const { count, min, max, p50 } = (await api.readParameterSet({ set })).values.size as Record<string, unknown>;
  assert.deepEqual([count, min, max, p50], [4, 2, 10, 2]);
  assert.equal((await api.readParameterSet({ set: "System Info" })).values.uptime, undefined);
  const { values, nodes } = await api.readParameterSet({ set: "Cluster" });
  assert.deepEqual([values.members, nodes!.map(({ values }) => values.members)], [undefined, [3, 3, 3]]);
  await api.resetUsage({ ...source, nodes: [3] });
  assert.match(await cluster.console(2).run(`dumpusagestats sbb "${source.source}"`), /^calls +1 +0 +1 +0$/m);

  const timers = () => api.readParameterSet({ set: "Timers" });
  assert.equal((await api.readParameterSet({ set: "Timers", nodes: [1, 2] })).values.active, 1);
  const type = await api.getParameterSetType({ type: "Timers" });
  const statistics = type.statistics.filter(({ name }) => name === "active");
  const table = new Table([{ name: "Timers", type: { ...type, statistics } }], {
    csv: true,
    time: "none",
    totals: false,
  });
  assert.deepEqual(table.lines([await timers()]), ["node,active", "1,0", "2,1", "3,3", "all,4"]);
  cluster.cutOff(2);
  const partial = await timers();
  assert.deepEqual([partial.values.active, partial.unanswered![0].node], [3, 2]);
  await assert.rejects(api.readParameterSet({ set: "Timers", nodes: [2] }), /node 2 did not answer/);
});

Deno.test("adaptor status and limiters come for each node", async () => {
  const cluster = await Exchange.start([1, 2]);
  const api = cluster.client(2);
  assert.deepEqual(await api.getAdaptorEntityStatus({ entity: "line" }), {
    status: { node: 2 },
    nodes: [{ node: 1, status: { node: 1 } }, { node: 2, status: { node: 2 } }],
  });
  const terminal = cluster.console(2);
  await terminal.run("createlimiter Gate");
  await terminal.run("configureratelimiter Gate -maxrate 10 -bypassed false");
  await terminal.run("configureratelimiter Gate -maxrate 20 -nodes 1");
  assert.deepEqual((await api.getLimiter({ name: "Gate" })).byNode!.map(({ currentRate }) => currentRate), [20, 10]);
  assert.equal((await api.getLimiter({ name: "Gate", nodes: [1] })).currentRate, 20);
});

Deno.test("a search pages through every node, and through what a node has adopted", async () => {
  const cluster = await Exchange.start();
  const api = cluster.client(1);
  const all = [...await cluster.call(1, 1), ...await cluster.call(2, 4), ...await cluster.call(3, 5)];
  await api.stopSlee({ nodes: [2], reassignTo: [3] });
  await cluster.advance(1000);
  const pages = async (find: (after?: string) => Promise<{ items: object[]; next: string | null }>) => {
    const rows: Record<string, unknown>[] = [];
    let after: string | undefined = undefined;
    while (rows.length < 50) {
      const { items, next } = await find(after);
      rows.push(...items as typeof rows);
      if (next === null) break;
      after = next;
    }
    return rows;
  };
  const rows = await pages((after) => api.findActivities({ entity: "line", limit: 2, after }));
  assert.deepEqual(rows.map(({ pkey }) => pkey).sort(), all.toSorted());
  assert.deepEqual(rows.map(({ node }) => node), [1, ...Array(9).fill(3)]);
  for (const find of [api.findTimers, api.findSbbEntities, api.findActivityNames]) {
    assert.equal((await pages((after) => find({ limit: 2, after }))).length, 10);
  }
  await assert.rejects(api.findTimers({ after: all[0] }), { code: "invalid" });
});

Deno.test("a pkey is found and removed on whichever node has it", async () => {
  const cluster = await Exchange.start();
  const api = cluster.client(1);
  const [pkey] = await cluster.call(3);
  await cluster.call(2, 2);
  const { processingNode, attachedSbbs: [sbb], names: [name] } = await api.getActivity({ pkey });
  assert.equal(processingNode, 3);
  assert.equal((await api.getSbbEntity({ pkey: sbb.pkey })).convergenceName, `activity ${pkey}`);
  const [timer] = (await api.findTimers({ activity: pkey })).items;
  await api.cancelTimer({ pkey: timer.pkey });
  await api.removeActivityName({ name });
  assert.equal((await api.getActivity({ pkey })).referenceCount, 1);
  const mend = cluster.cutOff(3);
  await assert.rejects(api.getActivity({ pkey }), { code: "overloaded", message: /node 3 did not answer/ });
  mend();
  assert.deepEqual(await api.removeActivity({ pkey }), { removed: true });
  await assert.rejects(api.getActivity({ pkey }), { code: "not-found", message: /^There is no activity/ });

  await api.switchServices({ deactivate: [source.source], nodes: [2] });
  await assert.rejects(api.removeAllSbbEntities({ service: source.source }), /it is active/);
  assert.deepEqual(await api.removeAllSbbEntities({ service: source.source, nodes: [2] }), { removed: 2, waiting: 0 });
  assert.equal((await api.removeAllActivities({ entity: "line" })).activities, 2);
  await cluster.advance(100);
  assert.deepEqual(cluster.load(), [0, 0, 0]);
});

Deno.test("one stream has the notifications of every node, names one that is silent, and can be resumed", async () => {
  const cluster = await Exchange.start();
  const api = cluster.client(1);
  raise(cluster, 2, "before");
  const reader = (await api.streamNotifications({ kinds: ["alarm"], format: "jsonl" })).body.getReader();
  const next = async () => JSON.parse(new TextDecoder().decode((await cluster.until(reader.read())).value));
  raise(cluster, 3, "first");
  const first = await next();
  assert.deepEqual([first.node, first.alarmType], [3, "first"]);
  const mend = cluster.cutOff(3);
  raise(cluster, 3, "late");
  raise(cluster, 2, "second");
  assert.equal((await next()).alarmType, "second");
  const remark = await next();
  assert.deepEqual([remark.kind, remark.node], ["unanswered", 3]);
  mend();
  assert.equal((await next()).alarmType, "late");
  await reader.cancel();
  assert.equal(cluster.node(1).notifications.readers.size, 0);

  for (let made = 0; made < 450; made++) raise(cluster, 1, `many.${made}`);
  const { body } = await cluster.client(2).streamNotifications({
    kinds: ["alarm"],
    after: first.id,
    follow: false,
    format: "text",
  });
  const lines = (await cluster.until(new Response(body).text())).trimEnd().split("\n");
  assert.deepEqual([1, 2, 3].map((id) => lines.filter((line) => line.includes(`Z ${id} alarm`)).length), [450, 1, 1]);
});
