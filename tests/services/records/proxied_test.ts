// The end of a proxied call, which the node knows only from what passes it.

import assert from "node:assert/strict";
import { Proxy } from "ceratops/services";
import { answers, exchange, fails, invite, type Office, OUTSIDE, rings, scenario, talks } from "../office.ts";
import { billed, records } from "./ledger.ts";

const PROXY = { services: [Proxy] };
const FAR = { address: "203.0.113.9" };

/** A caller and a callee, both outside the trusted networks, in a call. The caller is a registered user too. */
async function outsiders(office: Office, headers?: Record<string, string>) {
  const [eve, bob] = [office.peer("eve", OUTSIDE), office.peer("bob", FAR)];
  for (const [user, party] of Object.entries({ eve, bob })) {
    await office.subscribers.create(`${user}@localhost`, { Password: "pw" });
    await party.register({ password: "pw" });
  }
  invite(eve, bob.uri);
  return { eve, bob, ...await answers(eve, bob, undefined, headers) };
}

scenario("a call with no BYE is billed at MaxCallDuration, with a warning", {
  services: [[Proxy, { MaxCallDuration: 7200 }]],
}, async (office) => {
  const { runtime, alice } = office;
  const bob = await office.phone("bob");
  const { callId } = invite(alice, bob.uri);
  const { answer } = await answers(alice, bob);
  await runtime.advance(7_200_000);
  assert.ok(runtime.traces.some(({ level, message }) => level === "warning" && message.includes(callId)));
  assert.equal(runtime.census().entities, 0);
  await exchange(alice, answer, bob, "BYE");
  assert.deepEqual(await billed(office), [[200, "TOO_LONG", 7_200_000]]);
});

scenario("a refresh moves the expiry, and one with no interval lifts it", PROXY, async (office) => {
  const timer = { headers: { "Session-Expires": "100;refresher=uac" } };
  const { eve, bob, offer, answer } = await outsiders(office, timer.headers);
  await office.runtime.advance(90_000);
  await exchange(eve, answer, bob, "UPDATE", timer, timer);
  await office.runtime.advance(90_000);
  await exchange(bob, offer, eve, "UPDATE");
  await office.runtime.advance(820_000);
  await exchange(bob, offer, eve, "BYE");
  assert.deepEqual(await billed(office), [[200, "CALLEE", 1_000_000]]);
});

scenario("a caller's false BYEs and refreshes do not stop the clock", PROXY, async (office) => {
  const { eve, bob, offer, answer } = await outsiders(office);
  await exchange(eve, answer, bob, "BYE", {}, { status: 500 });
  eve.inDialog(answer, "BYE", { headers: { "Max-Forwards": 0 } });
  await eve.nextResponse(483);

  const toSelf = async (method: string, headers: Record<string, string>) => {
    eve.request(method, eve.uri, { headers: { "Call-ID": answer.callId, ...headers } });
    eve.respond(await eve.nextRequest(method), 200, { headers: { "Session-Expires": 90 } });
    await eve.nextResponse(200, method);
  };
  const [caller, callee] = [String(answer.from), String(answer.to)];
  for (const method of ["UPDATE", "BYE"]) {
    await toSelf(method, { From: caller, To: callee });
    await toSelf(method, { From: callee, To: caller, Route: offer.header("Record-Route")! });
  }

  await office.runtime.advance(600_000);
  await exchange(eve, answer, bob, "BYE");
  assert.deepEqual(await billed(office), [[200, "CALLER", 600_000]]);
});

scenario("a BYE that times out ends the call at the time it was sent", PROXY, async (office) => {
  const { eve, bob, answer } = await outsiders(office);
  await office.runtime.advance(10_000);
  eve.inDialog(answer, "BYE");
  await office.runtime.advance(33_000);
  await bob.takeAll();
  assert.deepEqual(await billed(office), [[200, "LOST", 10_000]]);
});

scenario("a BYE for a callee whose connection has gone ends the call", PROXY, async (office) => {
  const eve = office.peer("eve@example.net", OUTSIDE);
  const bob = office.peer("bob", { transport: "tcp", accepts: [], sentBy: "10.0.0.2:5060" });
  await bob.register();
  invite(eve, bob.uri);
  const { answer } = await answers(eve, bob);
  bob.close();
  await office.runtime.advance(1000);
  eve.inDialog(answer, "BYE");
  await eve.nextResponse(480);
  assert.deepEqual(await billed(office), [[200, "LOST", 1000]]);
});

scenario("a call that two forks answer lasts until both have ended", PROXY, async (office) => {
  const { runtime, alice } = office;
  const phones = [await office.phone("bob"), await office.phone("bob")];
  invite(alice, "sip:bob@localhost");
  const offers = [await rings(alice, phones[0]), await rings(alice, phones[1])];
  const first = await answers(alice, phones[0], offers[0]);
  phones[1].respond(await phones[1].nextRequest("CANCEL"), 200);
  const second = await answers(alice, phones[1], offers[1]);
  await exchange(alice, first.answer, phones[0], "BYE");
  phones[0].respond(offers[0], 200);
  await alice.nextResponse(200, "INVITE");
  await runtime.advance(50_000);
  await exchange(alice, second.answer, phones[1], "BYE");
  assert.deepEqual(await billed(office), [[200, "CALLER", 50_000]]);
});

scenario("an answer that crosses a CANCEL is billed as an answer", PROXY, async (office) => {
  const { alice } = office;
  const bob = await office.phone("bob");
  const request = invite(alice, bob.uri);
  const offer = await rings(alice, bob);
  alice.cancel(request);
  await alice.nextResponse(200, "CANCEL");
  bob.respond(await bob.nextRequest("CANCEL"), 200);
  await talks(alice, bob, offer);
  assert.deepEqual(await billed(office), [[200, "CALLER", 0]]);
});

scenario("a made-up To tag does not hide a call, and a true re-INVITE makes none", PROXY, async (office) => {
  const { eve, bob, answer } = await outsiders(office);
  eve.ack((await exchange(eve, answer, bob, "INVITE")).response);
  await bob.nextRequest("ACK");
  await exchange(eve, answer, bob, "BYE");
  eve.ack((await exchange(eve, answer, bob, "INVITE", {}, { status: 481 })).response);
  await bob.nextRequest("ACK");

  const headers = { "To": `<${bob.uri}>;tag=made-up`, "Call-ID": "hidden" };
  invite(eve, bob.uri, headers);
  bob.respond(await bob.nextRequest("INVITE"), 200);
  await eve.nextResponse(200);
  await office.runtime.advance(9000);
  eve.request("BYE", bob.uri, { headers });
  bob.respond(await bob.nextRequest("BYE"), 200);
  await eve.nextResponse(200);
  assert.deepEqual(await billed(office), [[200, "CALLER", 0], [200, "CALLER", 9000]]);
  assert.deepEqual((await records(office)).map(({ resumed }) => resumed), [undefined, true]);
});

scenario("a copy of the node's Via does not pass a call off as a spiral", PROXY, async (office) => {
  const eve = office.peer("eve", OUTSIDE);
  await office.subscribers.create("eve@localhost", { Password: "pw" });
  await eve.register({ password: "pw" });
  invite(office.alice, eve.uri);
  const offer = await rings(office.alice, eve);
  const [, branch] = /branch=([^;]+)/.exec(offer.header("Via")!)!;
  invite(eve, "sip:nobody@localhost", { Via: `SIP/2.0/UDP ${eve.address}:${eve.port};branch=${branch}` });
  await fails(eve, 404);
  await talks(office.alice, eve, offer);
  assert.deepEqual(await billed(office), [[404, "UNANSWERED"], [200, "CALLER", 0]]);
});
