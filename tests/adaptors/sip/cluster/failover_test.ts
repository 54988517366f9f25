import assert from "node:assert/strict";
import { defineSbb, defineService, initial, link, on } from "ceratops";
import { Call, SipCallControl } from "ceratops/call-control";
import { B2BUA } from "ceratops/services";
import { Sip, SipAdaptor, type SipRequest } from "ceratops/sip";
import { answers, exchange, heard, invite, rings, sdp } from "../../../services/office.ts";
import { type SipCluster, TAKEOVER } from "../../../support/sip_cluster.ts";
import { causes, established, lastRequest, parties } from "./calls.ts";

/** Every body that is stored from now on, and null for each removal. */
function writesOf({ world }: SipCluster) {
  const bodies: (string | null)[] = [];
  const write = world.sessions.write.bind(world.sessions);
  world.sessions.write = (epoch, changes) => {
    bodies.push(...changes.map(({ body }) => body));
    return write(epoch, changes);
  };
  return bodies;
}

Deno.test("a plain call costs five writes, and none holds credentials", async () => {
  const { cluster, alice, bob } = await parties();
  const writes = writesOf(cluster);
  const headers = { Authorization: 'Digest username="a", realm="far", nonce="n", uri="sip:b", response="c0ffee"' };
  invite(alice, bob.contact, headers);
  const offer = await rings(alice, bob);
  await cluster.advance(1000);
  assert.equal(writes.length, 1);
  bob.respond(offer, 200, { body: sdp("callee") });
  const answer = await alice.nextResponse(200);
  await cluster.advance(200);
  alice.ack(answer, { headers });
  await bob.nextRequest("ACK");
  await cluster.advance(60_000);
  const { request } = await exchange(alice, answer, bob, "BYE", { headers });
  await cluster.advance(1000);
  assert.match(request.header("Authorization")!, /c0ffee/);
  assert.deepEqual(writes.map((body) => body?.includes("c0ffee") ?? "removed"), [
    false,
    false,
    false,
    false,
    "removed",
  ]);
  cluster.assertClean();
});

Deno.test("an idle call goes on after a kill, with nothing sent for the takeover", async () => {
  const { cluster, first, second, third, alice, bob, offer, answer } = await established();
  await cluster.advance(40_000);
  first.kill();
  await cluster.advance(TAKEOVER);
  assert.deepEqual([await heard(alice), await heard(bob)], [[], []]);
  [alice.node, bob.node] = [second, third];
  await exchange(alice, answer, bob, "INFO");
  await exchange(bob, offer, alice, "BYE");
  await cluster.advance(1000);
  assert.deepEqual(causes(cluster), ["200 CALLEE"]);
  cluster.assertClean();
});

for (const mode of ["synchronous", "write-behind"] as const) {
  Deno.test(`a call that is ${mode} outlives a restart of the only node`, async () => {
    const { cluster, first, alice, bob } = await parties({ nodes: 1 });
    first.platform.runtime.services.get(B2BUA.id).replicate(mode);
    invite(alice, bob.contact);
    const { answer } = await answers(alice, bob);
    await cluster.advance(40_000);
    first.kill();
    await cluster.advance(TAKEOVER);
    alice.node = bob.node = await cluster.add(first.id);
    await exchange(alice, answer, bob, "BYE");
    await cluster.advance(1000);
    assert.deepEqual(causes(cluster), ["200 CALLER"]);
    cluster.assertClean();
  });
}

Deno.test("adopting an idle call costs no write", async () => {
  const { cluster, first, second, third } = await established();
  await cluster.advance(1000);
  first.kill();
  await cluster.advance(TAKEOVER);
  const total = (name: "adopted" | "written") => second.counts[name] + third.counts[name];
  assert.deepEqual([total("adopted"), total("written")], [1, 0]);
});

Deno.test("a call that rings when its node dies fails at both ends, and has a record", async () => {
  const { cluster, first, alice, bob } = await parties();
  invite(alice, bob.contact);
  const offer = await rings(alice, bob);
  first.kill();
  await cluster.advance(TAKEOVER);
  assert.equal((await heard(alice))[0], 503);
  const cancel = await lastRequest(bob, "CANCEL");
  assert.equal(cancel.header("Via"), offer.header("Via"));
  assert.deepEqual(causes(cluster), ["undefined INTERRUPTED"]);
  cluster.assertClean();
});

Deno.test("an ACK that may not have left is sent again as it was", async () => {
  const { cluster, first, alice, bob } = await parties();
  invite(alice, bob.contact);
  bob.respond(await bob.nextRequest("INVITE"), 200, { body: sdp("callee") });
  alice.ack(await alice.nextResponse(200));
  const ack = await bob.nextRequest("ACK");
  first.kill();
  await cluster.advance(TAKEOVER);
  assert.deepEqual((await bob.takeAll()).map(String), [String(ack)]);
});

Deno.test("a re-INVITE that the peer is still working on is sent anew until that is done, and then acknowledged", async () => {
  const { cluster, first, second, alice, bob, answer } = await established();
  alice.inDialog(answer, "INVITE", { body: sdp("caller", 2) });
  const lost = await bob.nextRequest("INVITE");
  bob.respond(lost, 180);
  await alice.nextResponse(180);
  first.kill();
  alice.node = bob.node = second;
  await cluster.advance(TAKEOVER);
  bob.respond(await lastRequest(bob, "INVITE"), 500);
  await cluster.advance(4000);
  const again = await lastRequest(bob, "INVITE");
  assert.deepEqual([again.sequence, again.body], [lost.sequence + 2, lost.body]);
  bob.respond(again, 200, { body: sdp("callee", 2) });
  alice.ack(await alice.nextResponse(200));
  const acks = (await bob.takeAll()).map(({ method, sequence }) => `${method} ${sequence}`);
  assert.deepEqual(acks, [`ACK ${lost.sequence}`, `ACK ${again.sequence}`]);
});

Deno.test("session timers keep their schedule on the node that adopts the call", async () => {
  const { cluster, first, second, alice, bob } = await established({
    offer: { "Supported": "timer", "Session-Expires": "300;refresher=uac" },
    answer: { "Session-Expires": "400;refresher=uac", "Allow": "UPDATE" },
  });
  await cluster.advance(100_000);
  first.kill();
  alice.node = bob.node = second;
  await cluster.advance(99_000);
  assert.deepEqual(await heard(bob), []);
  await cluster.advance(1200);
  bob.respond(await lastRequest(bob, "UPDATE"), 200, { headers: { "Session-Expires": "400;refresher=uac" } });
  await cluster.advance(66_000);
  assert.deepEqual(await heard(alice), []);
  await cluster.advance(2000);
  for (const peer of [alice, bob]) peer.respond(await lastRequest(peer, "BYE"), 200);
  await cluster.advance(1000);
  assert.deepEqual(causes(cluster), ["200 EXPIRED"]);
  cluster.assertClean();
});

Deno.test("a node that was paused past its lease sends nothing for the calls that it lost", async () => {
  const { cluster, first, second, alice, bob, answer } = await established({
    answer: { "Session-Expires": "90;refresher=uac" },
  });
  cluster.exits = false;
  await cluster.advance(42_000);
  // It has a request to repeat, a refresh that falls due, and then a BYE in its socket.
  alice.inDialog(answer, "INFO");
  await bob.nextRequest("INFO");
  first.host.pause(6000);
  const sent: string[] = [];
  cluster.network.onDatagram = ({ from, text }) => (from.address === first.address && sent.push(text), [0]);
  alice.inDialog(answer, "BYE");
  await cluster.advance(50_000);
  assert.deepEqual([sent, causes(cluster).filter((cause) => cause.includes("CALLER"))], [[], []]);
  assert.equal(second.counts.adopted + cluster.nodes[2].counts.adopted, 1);
});

Deno.test("a request that waits for the store leaves once, and its time runs from then", async () => {
  const { cluster, alice, bob, answer } = await established({ answer: { "Session-Expires": "600;refresher=uac" } });
  await cluster.advance(299_000);
  cluster.world.databaseDown = true;
  await cluster.advance(45_000);
  assert.deepEqual(await heard(bob), []);
  cluster.world.databaseDown = false;
  await cluster.run(new Promise((resolve) => cluster.network.onDatagram = () => (resolve(null), [0])));
  bob.respond(await bob.nextRequest("INVITE"), 200, { body: sdp("callee") });
  await bob.nextRequest("ACK");
  await exchange(alice, answer, bob, "BYE");
});

Deno.test("a node that stops refuses new calls, and hands each call over once its transaction is done", async () => {
  const { cluster, first, second, alice, bob, offer, answer } = await established();
  alice.inDialog(answer, "INFO");
  const info = await bob.nextRequest("INFO");
  const stopped = first.stop();
  const carol = cluster.peer("carol", first);
  invite(carol, bob.contact);
  await carol.nextResponse(503);
  await exchange(bob, offer, alice, "MESSAGE");
  assert.equal(first.counts.handedOver, 0);
  bob.respond(info, 200);
  await alice.nextResponse(200, "INFO");
  await cluster.run(stopped);
  assert.equal(first.counts.handedOver, 1);
  alice.node = bob.node = second;
  await exchange(alice, answer, bob, "BYE");
  await cluster.advance(1000);
  assert.deepEqual([causes(cluster), await heard(alice), await heard(bob)], [["200 CALLER"], [], []]);
  cluster.assertClean();
});

Deno.test("call control lets go of a call that moves, and tells of no end", async () => {
  const { cluster, first, second, alice, bob } = await parties();
  const told: string[] = [];
  const Watcher = defineService({
    root: defineSbb({
      id: { name: "Watcher", vendor: "Test", version: "1.0" },
      on: [
        initial(Call.Answered, { by: "activity" }, () => void told.push("answered")),
        on(Call.Ended, () => void told.push("ended")),
      ],
      onRemove: () => void told.push("removed"),
    }),
  });
  const { adaptors, services, kernel } = first.platform.runtime;
  adaptors.create("call-control", SipCallControl);
  await cluster.run(adaptors.activate("call-control"));
  services.install(Watcher);
  services.activate(Watcher.id);
  invite(alice, bob.contact);
  const { answer } = await answers(alice, bob);
  kernel.sessions!.departures.evacuate({});
  await cluster.advance(500);
  assert.deepEqual(told, ["answered", "removed"]);
  alice.node = bob.node = second;
  await exchange(alice, answer, bob, "BYE");
  await cluster.advance(1000);
  cluster.assertClean();
});

Deno.test("a service gets a 408 for a request outside a dialog that was unanswered when its node died", async () => {
  const statuses: number[] = [];
  const Pager = defineService({
    replicated: true,
    root: defineSbb({
      id: { name: "Pager", vendor: "Test", version: "1.0" },
      uses: { sip: link(SipAdaptor, "sip") },
      on: [
        initial(Sip.Message, { by: "activity" }, (sbb, request) => {
          request.respond(202);
          sbb.uses.sip.send({ method: "MESSAGE", from: "sip:pager@localhost", to: request.target });
        }),
        on(Sip.Response, (_, { status }) => void statuses.push(status)),
      ],
    }),
  });
  const { cluster, first, alice, bob } = await parties({ services: [Pager] });
  alice.request("MESSAGE", bob.contact);
  await bob.nextRequest("MESSAGE");
  first.kill();
  await cluster.advance(TAKEOVER);
  assert.deepEqual(statuses, [408]);
  cluster.assertClean();
});

Deno.test("a call survives the deaths of two nodes in one re-INVITE", async () => {
  const { cluster, first, alice, bob } = await parties();
  invite(alice, bob.contact);
  const { answer } = await answers(alice, bob);
  alice.inDialog(answer, "INVITE", { body: sdp("caller", 2) });
  for (let node = first, left = 2; left > 0; left--) {
    await lastRequest(bob, "INVITE");
    node.kill();
    await cluster.advance(TAKEOVER);
    node = alice.node = bob.node = cluster.nodes.find(({ alive, counts }) => alive && counts.adopted > 0)!;
  }
  bob.respond(await lastRequest(bob, "INVITE"), 200, { body: sdp("callee", 2) });
  alice.ack(await alice.nextResponse(200));
  assert.deepEqual((await bob.takeAll()).map(({ sequence }) => sequence), [2, 3, 4]);
});

const ended: string[] = [];
const Notifier = defineService({
  replicated: true,
  root: defineSbb({
    id: { name: "Notifier", vendor: "Test", version: "1.0" },
    uses: { sip: link(SipAdaptor, "sip") },
    state: () => ({ count: 0 }),
    on: [
      initial(Sip.Subscribe, { by: "activity" }, (sbb, request) => {
        request.respond(200, { headers: { Expires: 60 } });
        const headers = { "Event": "count", "Subscription-State": "active;expires=60", "Count": ++sbb.state.count };
        request.dialog!.send("NOTIFY", { headers });
      }),
      on(Sip.Response, (_, { status }) => void ended.push(`NOTIFY ${status}`)),
    ],
    onRemove: () => void ended.push("removed"),
  }),
});

Deno.test("a subscription goes on at another node, and expires there", async () => {
  const { cluster, first, second, alice } = await parties({ services: [Notifier] });
  const headers = { Event: "count", Expires: 60 };
  alice.request("SUBSCRIBE", "sip:counter@localhost", { headers });
  const granted = await alice.nextResponse(200);
  alice.respond(await alice.nextRequest("NOTIFY"), 200);
  await cluster.advance(1000);
  first.kill();
  alice.node = second;
  await cluster.advance(TAKEOVER);
  alice.inDialog(granted, "SUBSCRIBE", { headers });
  const notify: SipRequest = await lastRequest(alice, "NOTIFY");
  assert.deepEqual([notify.sequence, notify.header("Count")], [2, "2"]);
  alice.respond(notify, 200);
  await cluster.advance(1000);
  cluster.nodes.find(({ alive, counts }) => alive && counts.adopted > 0)!.kill();
  await cluster.advance(85_000);
  assert.deepEqual(ended, ["NOTIFY 200", "NOTIFY 200"]);
  await cluster.advance(10_000);
  assert.equal(ended.at(-1), "removed");
  cluster.assertClean();
});

const had: string[] = [];
/** Its handler for a re-INVITE takes a second. */
const slowAnswerer = (wait: () => Promise<void>) =>
  defineService({
    replicated: true,
    root: defineSbb({
      id: { name: "Slow", vendor: "Test", version: "1.0" },
      uses: { sip: link(SipAdaptor, "sip") },
      state: () => ({ held: "" }),
      on: [
        initial(Sip.Invite, { by: "activity" }, async (sbb, request) => {
          if (request.fork === null) return request.respond(200, { body: sdp("slow"), contentType: "application/sdp" });
          await wait();
          had.push("re-INVITE");
          sbb.state.held = request.id;
        }),
        on(Sip.Info, (sbb, info) => {
          info.respond(200);
          sbb.uses.sip.request(sbb.state.held)!.respond(488);
        }),
      ],
    }),
  });

for (const [when, after] of [["has not had", 500], ["has had", 1500]] as const) {
  Deno.test(`an unanswered request that the service ${when} reaches it once, and a repeat is absorbed`, async () => {
    had.length = 0;
    const service = slowAnswerer(() =>
      new Promise((resolve) => handler().host.wakeAt(handler().host.elapsed() + 1000, resolve))
    );
    const { cluster, first, second, alice } = await parties({ services: [service], nodes: 2 });
    const handler = () => first.alive ? first : second;
    invite(alice, "sip:slow@localhost");
    const answer = await alice.nextResponse(200);
    alice.ack(answer);
    const request = alice.inDialog(answer, "INVITE", { body: sdp("caller", 2) });
    await cluster.advance(after);
    first.kill();
    alice.node = second;
    await cluster.advance(TAKEOVER + 1000);
    alice.send(String(request));
    assert.deepEqual([had, await heard(alice)], [["re-INVITE"], []]);
    alice.inDialog(answer, "INFO");
    assert.deepEqual([await heard(alice), cluster.errors], [[200, 488], []]);
  });
}
