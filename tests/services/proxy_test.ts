// What only a proxy does. Its routing and forking are tested in routing/.

import assert from "node:assert/strict";
import { defineSbb, defineService, initial } from "ceratops";
import { Sip } from "ceratops/sip";
import { Proxy } from "../../services/proxy.ts";
import { answers, exchange, fails, invite, OUTSIDE, rings, scenario, sdp, talks } from "./office.ts";

const PROXY = { services: [Proxy] };

scenario("a call keeps its identity, and gains a Via and a Record-Route", PROXY, async ({ alice, phone }) => {
  const bob = await phone("bob");
  const sent = invite(alice, bob.uri, { "Require": "unheard-of", "Max-Forwards": null });
  await alice.nextResponse(100);
  const { offer, answer } = await talks(alice, bob);
  assert.deepEqual([offer.callId, offer.from.tag, offer.body], [sent.callId, sent.from.tag, sent.body]);
  assert.deepEqual([offer.header("Max-Forwards"), offer.header("Max-Breadth")], ["70", null]);
  assert.deepEqual([offer.headers("Via").length, answer.headers("Via").length], [2, 1]);
  assert.match(answer.header("Record-Route")!, /^<sip:127\.0\.0\.1:5060;lr/);
});

scenario("requests in a dialog follow its route both ways, and one entity is kept", PROXY, async (office) => {
  const [stranger, bob] = [office.peer("eve@example.net", OUTSIDE), await office.phone("bob")];
  invite(stranger, bob.uri);
  const { offer, answer } = await answers(stranger, bob);
  assert.equal(office.runtime.census().entities, 1);
  for (const [from, dialog, to] of [[stranger, answer, bob], [bob, offer, stranger]] as const) {
    const { request, response } = await exchange(from, dialog, to, "INVITE", { body: sdp("x", 2) }, { body: sdp("y") });
    assert.deepEqual([String(request.uri), request.header("Route")], [to.contact, null]);
    from.ack(response);
    await to.nextRequest("ACK");
    await exchange(from, dialog, to, "INFO", {}, { status: 415 });
  }
  bob.inDialog(offer, "INFO", { headers: { "Max-Forwards": 0 } });
  await bob.nextResponse(483);
  await exchange(bob, offer, stranger, "BYE");
});

const Faulty = defineService({
  root: defineSbb({
    id: { name: "Faulty", vendor: "Test", version: "1.0" },
    on: [initial([Sip.Ack, Sip.Bye], { by: "activity" }, (sbb) => sbb.setRollbackOnly())],
  }),
});

scenario("a BYE is validated, and a service that fails on it does not hold it up", {
  services: [Proxy, Faulty],
}, async ({ alice, phone }) => {
  const bob = await phone("bob");
  invite(alice, bob.uri);
  const { answer } = await answers(alice, bob);
  alice.inDialog(answer, "BYE", { headers: { "Proxy-Require": "unheard-of" } });
  await alice.nextResponse(420);
  await exchange(alice, answer, bob, "BYE");
});

scenario("a call can be ended after the Proxy has been deactivated", PROXY, async ({ runtime, alice, phone }) => {
  const bob = await phone("bob");
  invite(alice, bob.uri);
  const { answer } = await answers(alice, bob);
  await runtime.deactivate(Proxy);
  await exchange(alice, answer, bob, "BYE");
});

scenario("a phone that ignores Record-Route still gets its ACK and BYE through", PROXY, async ({ alice, phone }) => {
  const bob = await phone("bob");
  const { callId } = invite(alice, bob.uri);
  bob.respond(await bob.nextRequest("INVITE"), 200);
  const headers = { "To": String((await alice.nextResponse(200)).to), "Call-ID": callId };
  alice.request("ACK", bob.uri, { headers: { ...headers, CSeq: "1 ACK" } });
  await bob.nextRequest("ACK");
  alice.request("BYE", bob.uri, { headers });
  bob.respond(await bob.nextRequest("BYE"), 200);
  await alice.nextResponse(200, "BYE");
  alice.request("BYE", "sip:nobody@localhost", { headers });
  await alice.nextResponse(481);
});

scenario("every 2xx reaches the caller: of a second fork, or across a CANCEL", PROXY, async ({ alice, phone }) => {
  const phones = [await phone("bob"), await phone("bob")];
  const request = invite(alice, "sip:bob@localhost");
  const offers = [await rings(alice, phones[0]), await rings(alice, phones[1])];
  alice.cancel(request);
  await alice.nextResponse(200, "CANCEL");
  for (const each of phones) each.respond(await each.nextRequest("CANCEL"), 200);
  await talks(alice, phones[0], offers[0]);
  await talks(alice, phones[1], offers[1]);
});

scenario("a MESSAGE forks too, and its sender gets one response", PROXY, async ({ alice, phone }) => {
  const [desk, mobile] = [await phone("bob"), await phone("bob")];
  alice.request("MESSAGE", desk.uri, { body: "hello", contentType: "text/plain" });
  for (const each of [desk, mobile]) {
    const message = await each.nextRequest("MESSAGE");
    assert.deepEqual([message.body, message.header("Record-Route")], ["hello", null]);
    each.respond(message, 200);
  }
  await alice.nextResponse(200);
});

scenario("a subscription's NOTIFYs come back through the proxy", PROXY, async ({ alice, phone }) => {
  const bob = await phone("bob");
  alice.request("SUBSCRIBE", bob.uri, { headers: { Event: "presence" } });
  const subscribe = await bob.nextRequest("SUBSCRIBE");
  bob.respond(subscribe, 200);
  await alice.nextResponse(200);
  await exchange(bob, subscribe, alice, "NOTIFY", { headers: { "Event": "presence", "Subscription-State": "active" } });
});

scenario("a ping is for the node, and a REGISTER for another domain is passed on", PROXY, async ({ alice, peer }) => {
  alice.request("OPTIONS", "sip:localhost");
  await alice.nextResponse(200);
  const registrar = peer("registrar", { address: "203.0.113.5", port: 5060 });
  alice.request("REGISTER", "sip:203.0.113.5");
  registrar.respond(await registrar.nextRequest("REGISTER"), 403);
  await alice.nextResponse(403);
});

scenario("a Gateway that is no SIP URI fails the call, and the log says why", {
  services: [[Proxy, { Gateway: "gateway.example.com" }]],
  allowErrors: true,
}, async ({ runtime, alice }) => {
  invite(alice, "tel:+15550199");
  await fails(alice, 500);
  assert.ok(runtime.traces.some(({ message }) => message.includes('must be a SIP URI, not "gateway.example.com"')));
});
