// Messages that reach a node other than the one that they are for.

import assert from "node:assert/strict";
import { defineSbb, defineService, initial, link } from "ceratops";
import { B2BUA, Proxy } from "ceratops/services";
import { Sip, SipAdaptor, type SipResponse } from "ceratops/sip";
import { answers, exchange, fails, heard, invite, isCancelled, OUTSIDE, sdp } from "../../../services/office.ts";
import { type SipCluster, TAKEOVER } from "../../../support/sip_cluster.ts";
import { causes, established, lastRequest, parties } from "./calls.ts";

/** Counts the look-ups of the store. */
function lookUpsOf({ world }: SipCluster) {
  const keys: unknown[] = [];
  const find = world.sessions.find.bind(world.sessions);
  world.sessions.find = (...args) => (keys.push(args), find(...args));
  return keys;
}

Deno.test("any node takes a request of a dialog that is not replicated, and the response leaves from there", async () => {
  const { cluster, first, second, alice, bob } = await parties();
  first.platform.runtime.services.get(B2BUA.id).replicate("none");
  invite(alice, bob.contact);
  const { answer } = await answers(alice, bob);
  const sources: string[] = [];
  cluster.network.onDatagram = ({ from, to }) => (to.port === alice.port && sources.push(from.address), [0]);
  alice.node = second;
  const { request } = await exchange(alice, answer, bob, "BYE");
  assert.deepEqual([sources, first.counts.written, request.method], [[second.address], 0, "BYE"]);
});

Deno.test("a BYE that is repeated at another node gets its 200 again", async () => {
  const { cluster, second, alice, bob, answer } = await established();
  alice.node = second;
  const bye = alice.inDialog(answer, "BYE");
  bob.respond(await bob.nextRequest("BYE"), 200);
  await cluster.advance(1000);
  alice.send(String(bye));
  assert.deepEqual(await heard(alice), [200, 200]);
});

Deno.test("a re-INVITE is cancelled through another node", async () => {
  const { cluster, second, alice, bob, answer } = await established();
  alice.node = second;
  const change = alice.inDialog(answer, "INVITE", { body: sdp("caller", 2) });
  const relayed = await bob.nextRequest("INVITE");
  bob.respond(relayed, 180);
  await alice.nextResponse(180);
  alice.cancel(change);
  await alice.nextResponse(200, "CANCEL");
  await isCancelled(bob, relayed);
  await fails(alice, 487);
  await cluster.advance(5000);
  assert.deepEqual(await heard(alice), []);
});

Deno.test("an INVITE that waits for a takeover gets a 100, and need not be sent again", async () => {
  const { cluster, first, second, alice, bob, answer } = await established();
  await cluster.advance(40_000);
  first.kill();
  alice.node = second;
  alice.inDialog(answer, "INVITE", { body: sdp("caller", 2) });
  await cluster.advance(200);
  await alice.nextResponse(100);
  await cluster.advance(TAKEOVER);
  bob.respond(await lastRequest(bob, "INVITE"), 200, { body: sdp("callee", 2) });
  await alice.nextResponse(200);
});

Deno.test("a re-INVITE that a dead node had, and that is repeated at another, gets no response after its 200", async () => {
  // Either survivor may adopt the call.
  for (const survivor of ["second", "third"] as const) {
    const scene = await established();
    const { cluster, first, alice, bob, offer, answer } = scene;
    const change = alice.inDialog(answer, "INVITE", { body: sdp("caller", 2) });
    await bob.nextRequest("INVITE");
    first.kill();
    await cluster.advance(TAKEOVER);
    alice.node = bob.node = scene[survivor];
    bob.respond(await lastRequest(bob, "INVITE"), 200, { body: sdp("callee", 2) });
    await cluster.advance(100);
    alice.send(String(change));
    await cluster.advance(100);
    alice.ack((await alice.takeAll()).at(-1) as SipResponse);
    await cluster.advance(100);
    await bob.takeAll();
    await exchange(bob, offer, alice, "BYE");
    await cluster.advance(10_000);
    assert.deepEqual(await heard(alice), []);
  }
});

Deno.test("a tag that is made up costs no look-up, and that of a dialog that is over costs one", async () => {
  const { cluster, second, alice, bob, answer } = await established();
  await exchange(alice, answer, bob, "BYE");
  await cluster.advance(1000);
  const lookUps = lookUpsOf(cluster);
  alice.node = second;
  const forged = answer.to.tag!.replace("-101-", "-103-");
  alice.inDialog(answer, "INFO", { headers: { To: `<${bob.contact}>;tag=${forged}` } });
  assert.deepEqual([await heard(alice), lookUps.length], [[481], 0]);
  for (let i = 0; i < 3; i++) {
    alice.inDialog(answer, "INFO");
    assert.deepEqual([await heard(alice), lookUps.length], [[481], 1]);
  }
});

Deno.test("a request gets 503 if its dialog cannot be looked for", async () => {
  const { cluster, second, alice, bob, answer } = await established();
  await exchange(alice, answer, bob, "BYE");
  await cluster.advance(1000);
  alice.node = second;
  cluster.world.databaseDown = true;
  alice.inDialog(answer, "INFO");
  await cluster.advance(9000);
  assert.deepEqual(await heard(alice), [503]);
});

/** Keeps the flows of those who register, for all nodes, and proxies calls to them. */
function switchboard() {
  const phones = new Map<string, { to: string; flow: string }>();
  return defineService({
    priority: 10,
    root: defineSbb({
      id: { name: "Switchboard", vendor: "Test", version: "1.0" },
      uses: { sip: link(SipAdaptor, "sip") },
      on: [
        initial(Sip.Register, { by: "activity" }, (_, request) => {
          const [contact] = request.message.addresses("Contact")!;
          phones.set(request.message.to.uri.user, { to: String(contact.uri), flow: request.flowFor(contact) });
          request.respond(200);
        }),
        initial(Sip.Invite, { by: "activity", select: ({ message }) => message.to.tag === null }, (_, request) => {
          const phone = phones.get(request.target.user);
          if (phone !== undefined) request.forward(phone);
        }),
      ],
    }),
  });
}

Deno.test("trust is judged by the source of a request, and not by the node that passed it on", async () => {
  const { cluster, second, alice, bob, answer } = await established();
  const stranger = cluster.peer("alice", alice.node = second, OUTSIDE);
  const asserted = [];
  for (const [index, peer] of [alice, stranger].entries()) {
    const headers = { "P-Asserted-Identity": "<sip:boss@localhost>", "CSeq": `${index + 2} INFO` };
    asserted.push((await exchange(peer, answer, bob, "INFO", { headers })).request.header("P-Asserted-Identity"));
  }
  assert.deepEqual(asserted, ["<sip:boss@localhost>", null]);
});

const HIDDEN = {
  "on WebSocket": { transport: "ws" },
  "on TCP behind NAT": { transport: "tcp", accepts: [], sentBy: "10.0.0.9:5060" },
  "on UDP behind NAT": { sentBy: "10.0.0.9:5060" },
} as const;

for (const [where, options] of Object.entries(HIDDEN)) {
  Deno.test(`a phone ${where} that registered at one node gets a call that another proxies`, async () => {
    const { cluster, second, alice } = await parties({ services: [switchboard()] });
    const phone = cluster.peer("phone", second, options);
    await phone.register();
    const sources = new Set<string>();
    cluster.network.onDatagram = ({ from, to }) => (to.port === phone.port && sources.add(from.address), [0]);
    invite(alice, phone.uri);
    const { offer, answer } = await answers(alice, phone);
    await exchange(alice, answer, phone, "INFO");
    await exchange(phone, offer, alice, "BYE");
    assert.deepEqual([...sources], phone.transport === "udp" ? [second.address] : []);
    cluster.assertClean();
  });

  Deno.test(`a caller ${where} keeps its call when the session moves to another node`, async () => {
    const { cluster, first, alice, bob, offer, answer } = await established({ caller: options });
    const { departures } = first.platform.runtime.kernel.sessions!;
    departures.evacuate({ to: [102] });
    await cluster.advance(500);
    assert.equal(cluster.nodes[1].counts.adopted, 1);
    await exchange(alice, answer, bob, "INFO");
    await exchange(bob, offer, alice, "INFO");
    cluster.nodes[1].kill();
    // On a connection, it is sent once.
    alice.inDialog(answer, "BYE");
    await cluster.advance(TAKEOVER);
    assert.equal((await heard(alice)).at(-1), 200);
    bob.respond(await lastRequest(bob, "BYE"), 200);
    await cluster.advance(1000);
    assert.deepEqual(causes(cluster), ["200 CALLER"]);
    cluster.assertClean();
  });
}

for (const loss of ["has hung up its connection", "was on a node that has died"]) {
  Deno.test(`a call to a phone that ${loss} gets 480`, async () => {
    const { cluster, second, alice } = await parties({ services: [switchboard()] });
    const phone = cluster.peer("phone", second, { transport: "ws" });
    await phone.register();
    if (loss.includes("died")) second.kill();
    else phone.disconnect();
    await cluster.advance(TAKEOVER);
    invite(alice, phone.uri);
    assert.equal((await fails(alice, 480)).reason, "Connection To User Lost");
  });
}

Deno.test("a phone whose connection has died with its node keeps its call by a re-INVITE on a new one", async () => {
  const { cluster, first, third, alice, bob, offer, answer } = await established({ caller: { transport: "ws" } });
  await cluster.advance(40_000);
  first.kill();
  await cluster.advance(TAKEOVER);
  alice.node = bob.node = cluster.nodes.find(({ alive, counts }) => alive && counts.adopted === 0) ?? third;
  const change = await exchange(alice, answer, bob, "INVITE", { body: sdp("caller") }, { body: sdp("callee") });
  alice.ack(change.response);
  await bob.nextRequest("ACK");
  await exchange(bob, offer, alice, "BYE");
  assert.deepEqual(causes(cluster), ["200 CALLEE"]);
});

Deno.test("a stranger's request is not trusted for having come by way of another node", async () => {
  const trust: boolean[] = [];
  const Bounce = defineService({
    root: defineSbb({
      id: { name: "Bounce", vendor: "Test", version: "1.0" },
      on: [initial(Sip.Message, { by: "activity" }, (_, request) => {
        trust.push(request.trusted);
        if (request.target.user === "near") request.forward({ to: "sip:far@127.0.0.102" });
        else request.respond(200);
      })],
    }),
  });
  const { cluster, first, alice } = await parties({ services: [Bounce] });
  for (const peer of [alice, cluster.peer("stranger", first, OUTSIDE)]) {
    peer.request("MESSAGE", "sip:near@localhost");
    await peer.nextResponse(200);
  }
  assert.deepEqual(trust, [true, true, false, false]);
});

Deno.test("the node that proxied a call sees its end, whichever node the BYE reaches", async () => {
  const { cluster, third, alice, bob, answer } = await established({ services: [Proxy] });
  alice.node = third;
  await exchange(alice, answer, bob, "BYE");
  assert.deepEqual(causes(cluster), ["200 CALLER"]);
});

Deno.test("another node stands in for a dead one in a route that it signed, and in no other", async () => {
  const { cluster, first, second, alice, bob, answer } = await established({ services: [Proxy] });
  first.kill();
  await cluster.advance(TAKEOVER);
  const stranger = cluster.peer("alice", second, OUTSIDE);
  const route = answer.header("Record-Route")!;
  stranger.inDialog(answer, "INFO", { headers: { Route: route.replace(/~(\w+);n=/, "~0123456789abcdef;n=") } });
  assert.deepEqual([(await heard(stranger)).map((status) => Number(status) >= 400), await heard(bob)], [[true], []]);
  alice.node = second;
  const { request } = await exchange(alice, answer, bob, "BYE");
  assert.equal(request.header("Route"), null);
});
