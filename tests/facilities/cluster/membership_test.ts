import assert from "node:assert/strict";
import { LEASE, SimulatedNode } from "./simulation/simulated_node.ts";
import { World } from "./simulation/world.ts";

async function cluster(ids: number[], quorum: number[] = []) {
  const world = new World(1);
  const nodes = [...ids, ...quorum].map((id) => new SimulatedNode(world, id, undefined, quorum.includes(id)));
  await world.advance(1000);
  const standings = () => nodes.map((node) => node.primary!.standing);
  const members = async () => (await world.membership.read()).members.map(({ id }) => id);
  return { world, nodes, standings, members };
}

Deno.test("a killed node is expelled after its lease and within 2.6 s, and its calls are adopted", async () => {
  const { world, nodes: [a, b], members } = await cluster([101, 102]);
  a.submit({ number: 1, subject: "call:1", verb: "open" });
  await world.advance(100);
  a.kill();
  await world.advance(LEASE - 300);
  assert.deepEqual([await members(), b.platform!.runtime.census().entities], [[101, 102], 0]);
  await world.advance(900);
  assert.deepEqual([await members(), b.platform!.runtime.census().entities], [[102], 1]);
});

Deno.test("a silent node's sessions are read before its lease ends, so a slow listing does not delay a takeover", async () => {
  const { world, nodes: [a, b] } = await cluster([101, 102]);
  const list = world.sessions.list.bind(world.sessions);
  world.sessions.list = (...args) => new Promise((resolve) => world.after(900, () => resolve(list(...args))));
  a.submit({ number: 1, subject: "call:1", verb: "open" });
  await world.advance(100);
  a.kill();
  await world.advance(LEASE + 350);
  assert.equal(b.platform!.runtime.census().entities, 1);
});

Deno.test("a session that has changed since it was read ahead is adopted as it now is", async () => {
  const { world, nodes: [a, b] } = await cluster([101, 102]);
  const list = world.sessions.list.bind(world.sessions);
  a.submit({ number: 1, subject: "call:1", verb: "open" });
  await world.advance(100);
  const stale = list(a.membership!.self.epoch, null);
  a.submit({ number: 2, subject: "call:1", verb: "add" });
  await world.advance(100);
  world.sessions.list = () => (world.sessions.list = list, stale);
  a.kill();
  await world.advance(LEASE + 350);
  b.submit({ number: 3, subject: "call:1", verb: "add" });
  await world.advance(100);
  const [{ owner, body }] = world.sessions.sessions.values();
  assert.equal(owner, b.membership!.self.epoch);
  assert.match(body, /"taken":\[1,2,3\]/);
});

Deno.test("a second live node with an id is refused, and one that follows a dead node waits out its lease", async () => {
  const { world, nodes: [first] } = await cluster([101]);
  const twin = new SimulatedNode(world, 101);
  await world.advance(500);
  assert.match(String(twin.refusal), /as node 101: a live node at .* has that id. Choose another with --node-id/);
  first.kill();
  const heir = new SimulatedNode(world, 101);
  await world.advance(LEASE - 100);
  assert.equal(heir.membership, null);
  await world.advance(500);
  assert.equal(heir.membership!.self.epoch, 2);
});

Deno.test("a node that cannot reach the database while its peers can is out", async () => {
  const { world, nodes, standings } = await cluster([101, 102, 103]);
  nodes[0].host.reachesDatabase = false;
  await world.advance(3500);
  assert.deepEqual(standings(), ["out", "member", "member"]);
  assert.match(nodes[0].primary!.reason, /cannot renew its lease.*connection was reset. The other nodes can/);
});

Deno.test("with the database down all go on, and when it is back nobody is expelled", async () => {
  const { world, nodes, standings, members } = await cluster([101, 102, 103]);
  world.databaseDown = true;
  await world.advance(20_000);
  assert.deepEqual(standings(), ["degraded", "degraded", "degraded"]);
  // One finds its way back much later than the others.
  nodes[2].host.reachesDatabase = false;
  world.databaseDown = false;
  await world.advance(1.5 * LEASE);
  nodes[2].host.reachesDatabase = true;
  await world.advance(500);
  assert.deepEqual([standings(), await members()], [["member", "member", "member"], [101, 102, 103]]);
});

Deno.test("a renewal that fails once does not put a takeover off", async () => {
  const { world, nodes: [a, b], members } = await cluster([101, 102]);
  a.kill();
  await world.advance(1000);
  b.host.reachesDatabase = false;
  await world.advance(260);
  b.host.reachesDatabase = true;
  await world.advance(1340);
  assert.deepEqual(await members(), [102]);
});

const SPLITS = [
  { name: "the majority goes on", ids: [101, 102, 103], quorum: [], apart: [101], out: [101] },
  { name: "the lowest id breaks a tie", ids: [101, 102, 103, 104], quorum: [], apart: [101, 104], out: [102, 103] },
  { name: "a quorum node votes", ids: [101, 102], quorum: [103], apart: [101], out: [101] },
];
for (const { name, ids, quorum, apart, out } of SPLITS) {
  Deno.test(`with the database down and the network split, ${name}`, async () => {
    const { world, nodes, standings } = await cluster(ids, quorum);
    world.databaseDown = true;
    for (const node of nodes) node.host.side = Number(apart.includes(node.id));
    await world.advance(10_000);
    assert.deepEqual(standings(), nodes.map(({ id }) => out.includes(id) ? "out" : "degraded"));
  });
}

Deno.test("a node that was paused past its lease runs no handler of a session, and sends nothing", async () => {
  const world = new World(1);
  const speakers: number[] = [];
  const [a, b] = [101, 102].map((id) => new SimulatedNode(world, id, (_, node) => speakers.push(node.id)));
  await world.advance(1000);
  a.submit({ number: 1, subject: "call:1", verb: "open" });
  await world.advance(100);
  const { counters } = a.platform!.runtime;
  const before = counters.transactionsStarted;
  speakers.length = 0;
  a.host.pause(4000);
  a.submit({ number: 2, subject: "call:1", verb: "add" });
  await world.advance(5000);
  assert.deepEqual([new Set(speakers), counters.transactionsStarted, a.primary!.standing], [
    new Set([b.id]),
    before,
    "out",
  ]);
});
