import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { VirtualConsole } from "../../scripts/console/virtual_console.ts";
import { ADMIN_PASSWORD, ProcessCluster } from "../../support/cluster_processes.ts";
import { eventually } from "../../support/eventually.ts";
import { test } from "../../support/permitted.ts";
import { checkHistory, type Held, type Lookup } from "./history.ts";

/** A door on a loopback port of each node, behind which a service makes one call of the link. */
const UNIT = `
import * as c from "ceratops";
import { Correlation } from "ceratops/correlation";
const id = (name) => ({ name, vendor: "Example", version: "1.0" });
const Asked = c.defineEvent({ id: id("Asked") });
export const Door = c.defineAdaptor({ id: id("Door"), create(context) {
  let server, serial = 0;
  const ask = (call) => new Promise((answer) => {
    const activity = context.startActivity(String(++serial), null, { continuation: true });
    context.fire(activity, Asked, { ...call, answer });
    context.endActivity(activity);
  });
  return {
    provider() {},
    activate() {
      server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) =>
        Response.json(await ask(await request.json())));
    },
    deactivate: () => server.shutdown(),
    status: () => ({ port: server?.addr.port }),
  };
} });
export const Caller = c.defineService({ root: c.defineSbb({
  id: id("Caller"),
  uses: { ids: c.link(Correlation, "correlation") },
  on: [c.initial(Asked, { by: "activity" }, async (sbb, { method, value, answer }) =>
    answer(await sbb.uses.ids[method](value).catch((error) => error.reason)))],
}) });`;

const NODES = [101, 102, 103];

test("three real nodes under load hold no id twice, through a reload that moves ids and a kill", async () => {
  await using cluster = await ProcessCluster.start({ nodes: NODES });
  const { client: api, url } = cluster.node(101);
  const operator = new VirtualConsole((request) => {
    const { pathname, search } = new URL(request.url);
    request.headers.set("Authorization", `Basic ${btoa(`admin:${ADMIN_PASSWORD}`)}`);
    return fetch(new Request(url + pathname + search, request));
  });
  const manual = readFileSync(new URL("../../../docs/correlation.md", import.meta.url), "utf8");
  for (const line of /## Setting it up\s+```\n([^]*?)\n```/.exec(manual)![1].split("\n")) await operator.run(line);
  await operator.run("setprofileattributes Settings main CorrelationIDExpiryTimerPeriod 600000");
  const share = async (nodes: string) => {
    await operator.run(`setprofileattributes Pools default NodeIds [${nodes}] CorrelationIDRangePerNode [20,20,20]`);
    await operator.run("updateraentityconfigproperties correlation");
  };
  await share("101,102,103");
  await api.installUnit({ url: "door.ts", fileName: "door.ts" }, UNIT);
  for (const line of ["createraentity Door door", "activateraentity door", "activateservice Caller"]) {
    await operator.run(line);
  }

  const doors = new Map<number, unknown>();
  const call = (node: number, method: string, value: string) =>
    fetch(`http://127.0.0.1:${doors.get(node)}`, { method: "POST", body: JSON.stringify({ method, value }) })
      .then((response) => response.json()).catch(() => "unavailable");
  const open = (node: number) =>
    eventually(async () => {
      const { client } = cluster.node(node);
      assert.deepEqual(await client.listPending(), { items: [] });
      assert.equal((await client.getAdaptorEntityStatus({ entity: "correlation" })).status.trouble, null);
      doors.set(node, (await client.getAdaptorEntityStatus({ entity: "door" })).status.port);
    });
  for (const node of NODES) await open(node);

  const allocations: Held[] = [];
  const lookups: Lookup[] = [];
  const nodeAt = (index: number) => [...doors.keys()][index % doors.size];
  const allocate = async (node: number, data: string) => {
    const { id } = await call(node, "allocate", data);
    if (id !== undefined) allocations.push({ id, data, from: performance.now(), until: Infinity });
    return id as string | undefined;
  };
  const get = async (node: number, id: string) => {
    const began = performance.now();
    const outcome = await call(node, "get", id);
    lookups.push({ id, began, outcome, ended: performance.now() });
    return outcome;
  };
  // These are held all the way through.
  const kept = await Promise.all(NODES.flatMap((node) => [1, 2, 3].map((n) => allocate(node, `kept ${node} ${n}`))));
  let [serial, readElsewhere, loaded] = [0, 0, true];
  const load = Promise.all(Array.from({ length: 12 }, async () => {
    while (loaded) {
      const turn = ++serial;
      const [home, ...others] = [0, 1, 2].map((offset) => nodeAt(turn + offset));
      const id = await allocate(home, `data ${turn}`);
      if (id === undefined) await setTimeout(10);
      else if ((await Promise.all(others.map((node) => get(node, id)))).includes(`data ${turn}`)) readElsewhere++;
    }
  }));
  const more = (target = readElsewhere + 300) => eventually(() => assert.ok(readElsewhere >= target), 60_000);
  try {
    await more();
    await share("102,103,101");
    await more();
    doors.delete(103);
    await cluster.node(103).stop("SIGKILL");
    await eventually(async () => assert.equal(await call(101, "peek", kept[3]!), "kept 102 1"));
    await cluster.again(103);
    await open(103);
    await more();
  } finally {
    loaded = false;
    await load;
  }
  for (const [index, id] of kept.entries()) {
    assert.equal(await get(nodeAt(index), id!), `kept ${NODES[Math.floor(index / 3)]} ${index % 3 + 1}`);
  }
  checkHistory(allocations, lookups);
  assert.equal(await cluster.node(102).stop(), 0);
});
