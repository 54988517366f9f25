import assert from "node:assert/strict";
import { recordCdrs } from "ceratops/cdr";
import {
  B2BUA,
  Proxy,
  Registrar,
  REGISTRATIONS,
  RegistrationSpec,
  SUBSCRIBERS,
  SubscriberSpec,
} from "ceratops/services";
import { addSipAdaptor, type SipPeer } from "ceratops/sip/testing";
import { TestBed } from "../../../facilities/testing/test_runtime.ts";
import { NodeInfo } from "../../../facilities/this_node.ts";
import { ScriptedProfiles, ScriptedSessions } from "../../support/scripted_stores.ts";
import { fails, invite, OUTSIDE, talks } from "../office.ts";

const [DESK, HOME] = ["<sip:alice@127.0.0.2>", "<sip:alice@127.0.0.3>"];

interface Setup {
  store?: ScriptedProfiles;
  sessions?: ScriptedSessions;
  Persistent?: boolean | null;
  clustered?: boolean;
  nodeId?: number;
  now?: number;
  allowErrors?: boolean;
}

async function start({ store = new ScriptedProfiles(), Persistent = true, nodeId = 101, ...setup }: Setup = {}) {
  const bed = await TestBed.start({ ...setup, profileStore: store, sessions: setup.sessions?.host() });
  const { profiles, runtime } = bed.platform;
  runtime.facilities.add(new NodeInfo(nodeId, "/data", "host", setup.clustered));
  await profiles.load(({ name }) => name === "Registration" ? RegistrationSpec : SubscriberSpec);
  if (profiles.tables.size === 0) {
    await bed.createTable(SubscriberSpec, SUBSCRIBERS, { "carol@localhost": { Password: "secret" } });
    await bed.createTable(RegistrationSpec, REGISTRATIONS);
  }
  const network = await addSipAdaptor(bed, { ListeningPoints: "0.0.0.0:5060/udp" });
  await recordCdrs(bed);
  await bed.deploy(Registrar, { Persistent });
  await bed.deploy(Proxy);
  return Object.assign(bed, {
    store,
    network,
    table: profiles.table(RegistrationSpec, REGISTRATIONS),
    alice: network.peer("alice"),
    stored: () => Object.keys(store.contentOf(REGISTRATIONS)),
    setPersistent: (Persistent: boolean) => runtime.services.configure(Registrar.id, { Persistent }),
  });
}

async function register(peer: SipPeer, Contact: string | null, Expires = 3600) {
  peer.request("REGISTER", "sip:localhost", { headers: { Contact, Expires } });
  return (await peer.nextResponse(200)).headers("Contact").map((contact) => contact.replace(/;expires.*/, ""));
}

function row(expiresAt: number) {
  const binding = { uri: DESK.slice(1, -1), contact: DESK, q: 1, callId: "a", sequence: 1, outbound: null, path: [] };
  return { Bindings: [JSON.stringify({ ...binding, flow: "u0_127.0.0.2_5060-", expiresAt })] };
}

Deno.test("bindings are stored in a cluster and not on a node that is alone, unless the setting says otherwise", async () => {
  const cases = [[null, true, 1], [null, false, 0], [true, false, 1], [false, true, 0]] as const;
  for (const [Persistent, clustered, rows] of cases) {
    await using node = await start({ Persistent, clustered });
    const before = node.store.writes.length;
    await node.alice.register();
    assert.deepEqual([node.store.writes.length - before, node.census().names], [rows, 1 - rows]);
    assert.equal(node.census().timers, rows);
  }
});

Deno.test("a phone that registered before a restart is called after it", async () => {
  await using first = await start();
  await first.network.peer("bob", { port: 5070 }).register();
  await using second = await start({ store: first.store, Persistent: false });
  const bob = second.network.peer("bob", { port: 5070 });
  invite(second.alice, bob.uri);
  await talks(second.alice, bob);
  assert.deepEqual(await register(bob, "*", 0), []);
  assert.deepEqual(second.stored(), []);
});

Deno.test("no binding is lost or comes back when the setting changes", async () => {
  await using node = await start({ Persistent: false });
  const { alice } = node;
  await register(alice, DESK);
  node.setPersistent(true);
  assert.deepEqual(await register(alice, null), [DESK]);
  assert.deepEqual(await register(alice, HOME), [DESK, HOME]);
  assert.deepEqual([node.table.read.get("alice@localhost")?.Bindings.length, node.census().names], [2, 0]);
  node.setPersistent(false);
  assert.deepEqual(await register(alice, DESK), [HOME, DESK]);
  assert.deepEqual([node.table.read.get("alice@localhost")?.Bindings.length, node.census().names], [1, 1]);
  assert.deepEqual(await register(alice, HOME, 0), [DESK]);
  assert.deepEqual(node.stored(), []);
  node.setPersistent(true);
  await register(alice, DESK, 0);
  assert.deepEqual(await register(alice, null), []);
});

Deno.test("a contact that another node has stored since takes the place of the one in memory", async () => {
  await using node = await start({ Persistent: false });
  await register(node.alice, DESK);
  await node.table.create("alice@localhost", row(node.now() + 50_000));
  node.alice.request("REGISTER", "sip:localhost", { headers: { Contact: null } });
  assert.deepEqual((await node.alice.nextResponse(200)).headers("Contact"), [`${DESK};expires=50`]);
});

Deno.test("a REGISTER that loses the race for its row is tried again, with no second challenge", async () => {
  await using node = await start();
  const carol = node.network.peer("carol", OUTSIDE);
  carol.request("REGISTER", "sip:localhost", { headers: { Contact: HOME } });
  const challenge = await carol.nextResponse(401);
  node.store.manual = true;
  const rival = node.table.create("carol@localhost", row(node.now() + 50_000));
  carol.answerChallenge(challenge, "secret");
  assert.deepEqual(await carol.takeAll(), []);
  node.store.manual = false;
  node.store.confirm();
  await rival;
  await node.advance(20);
  assert.deepEqual((await carol.nextResponse(200)).headers("Contact"), [`${DESK};expires=50`, `${HOME};expires=3600`]);
  assert.equal(node.statesOf(Registrar.root).length, 1, "only the sweeper's tree is left");
});

Deno.test("a REGISTER that cannot be stored gets 503 with Retry-After, and calls still find the bindings", async () => {
  await using node = await start({ allowErrors: true });
  const bob = node.network.peer("bob");
  await bob.register();
  node.store.latency = () => Promise.reject(new Error("the database is down"));
  node.alice.request("REGISTER", "sip:localhost");
  assert.match((await node.alice.nextResponse(503)).header("Retry-After")!, /^\d+$/);
  invite(bob, node.alice.uri);
  await fails(bob, 404);
  invite(node.alice, bob.uri);
  await talks(node.alice, bob);
});

Deno.test("a replicated B2BUA finds bindings of both kinds without asking the store for a name", async () => {
  for (const Persistent of [true, false]) {
    const sessions = new ScriptedSessions();
    await using node = await start({ Persistent, sessions });
    await node.deploy(B2BUA);
    node.platform.runtime.services.list().find(({ definition }) => definition === B2BUA)!.replicate("synchronous");
    const bob = node.network.peer("bob");
    await bob.register();
    const before = node.platform.runtime.kernel.counters.transactionsRolledBack;
    invite(node.alice, bob.uri);
    await talks(node.alice, bob);
    assert.equal(node.platform.runtime.kernel.counters.transactionsRolledBack, before);
  }
});

Deno.test("an expired binding is not found, and its row goes within a minute", async () => {
  await using node = await start();
  await register(node.alice, DESK, 100);
  await register(node.network.peer("bob"), HOME, 3600);
  await node.advance(100_000);
  assert.deepEqual(await register(node.alice, null), []);
  await node.advance(60_000);
  assert.deepEqual(node.stored(), ["bob@localhost"]);
});

Deno.test("rows that expired while no node ran go in small writes, in a turn that depends on the node's id", async () => {
  const turns = [];
  for (const nodeId of [101, 102]) {
    await using first = await start();
    for (let i = 0; i < 700; i++) {
      await first.table.create(`${i}@localhost`, row(first.now() + (i < 450 ? 0 : i * 9000)));
    }
    await first.table.create("live@localhost", row(first.now() + 2 * 86_400_000));
    await using node = await start({ store: first.store, nodeId, now: first.now() + 86_400_000 });
    const times: number[] = [];
    node.store.latency = () => Promise.resolve(void times.push(node.now()));
    node.store.writes.length = 0;
    await node.advance(60_000);
    assert.deepEqual(node.stored(), ["live@localhost"]);
    assert.ok(node.store.writes.every((changes) => changes.length <= 200));
    turns.push(times);
  }
  assert.ok(Math.max(...turns[0]) < Math.min(...turns[1]));
});

Deno.test("a sweep that could not be stored is made again", async () => {
  await using node = await start({ allowErrors: true });
  await register(node.alice, DESK, 10);
  node.store.latency = () => Promise.reject(new Error("the database is down"));
  await node.advance(120_000);
  assert.deepEqual(node.stored(), ["alice@localhost"]);
  node.store.latency = null;
  await node.advance(60_000);
  assert.deepEqual(node.stored(), []);
});

Deno.test("what cannot be a row is refused", async () => {
  await using node = await start();
  for (const text of ["sip:alice@127.0.0.2", "null", "{}"]) {
    await assert.rejects(node.table.create("alice@localhost", { Bindings: [text] }), /as the Registrar writes it/);
  }
  const peer = node.network.peer("a%00b");
  peer.request("REGISTER", "sip:localhost");
  await peer.nextResponse(400);
});
