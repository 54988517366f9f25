import assert from "node:assert/strict";
import type { SipPeer } from "ceratops/sip/testing";
import { CARRIERS, connect, hangUp, PASSWORD, type Rig, type Script, seen, startRig, withSdp } from "../rig.ts";

const OUTSIDE = { address: "203.0.113.9" };
const FAR = "sip:900@198.51.100.7";
const gatewayOf = (rig: Rig) => rig.peer("900", { address: "198.51.100.7", port: 5060, accepts: ["udp", "tcp"] });
const tagged = { To: `<${FAR}>;tag=1` };

/** Ways to ask for a request to be passed to the gateway. */
const ASKS: [to: string, headers: Record<string, string>][] = [
  [FAR, {}],
  [FAR, { From: "<sip:carol@localhost>;tag=1" }],
  [FAR, tagged],
  [FAR, { Route: "<sip:127.0.0.1:5060;lr>" }],
  [FAR, { ...tagged, Route: "<sip:127.0.0.1:5060;lr>" }],
  [FAR, {
    ...tagged,
    Route: "<sip:127.0.0.1:5060;lr;f=u0_203.0.113.9_5060-~u0_198.51.100.7_5060-~0123456789abcdef0123>",
  }],
  [FAR, { Via: "SIP/2.0/UDP 127.0.0.1;branch=z9hG4bK1;rport;received=127.0.0.1" }],
  ["sip:bob@localhost", { Route: `<${FAR};lr>` }],
  ["sip:bob@localhost", { ...tagged, Route: `<sip:localhost;lr>, <${FAR}>` }],
  ["sip:bob@localhost", { Route: "<sip:localhost;maddr=198.51.100.7;lr>" }],
  ["sip:127.0.0.1:5060;lr", { ...tagged, Route: `<${FAR}>` }],
  ["sip:900@localhost;maddr=198.51.100.7", {}],
  ["sip:900@alias.example", { Route: `<sip:alias.example;lr>, <${FAR};lr>` }],
];

const CARELESS: Record<string, Script> = {
  "a service that forwards everything": { opening: (request) => void request.forward({ ringTimeout: 5000 }) },
  "a service that calls every target": {
    opening(request, sip) {
      const { method, target: to, routes } = request;
      sip.send({ method, to, route: routes.map(String), from: request.message.from, cause: request });
    },
  },
};

for (
  const [name, options] of [
    ...Object.entries(CARRIERS).map(([name, services]) => [name, { services }] as const),
    ...Object.entries(CARELESS).map(([name, script]) => [name, { script }] as const),
  ]
) {
  Deno.test(`${name} relays for a trusted peer, and by no route for one outside`, async () => {
    await using rig = await startRig(options);
    rig.network.dns.set("alias.example", { addresses: ["127.0.0.1"] });
    const [outsider, gateway] = [rig.peer("outsider@far.example", OUTSIDE), gatewayOf(rig)];
    for (const [to, headers] of ASKS) {
      for (const method of ["INVITE", "MESSAGE", "REGISTER", "BYE", "ACK"]) {
        outsider.request(method, to, { headers });
        const [answers, label] = [await seen(outsider), `${method} ${to} ${JSON.stringify(headers)}`];
        assert.deepEqual(await seen(gateway), [], label);
        assert.ok(method === "ACK" ? answers.length === 0 : Number(answers[0]) >= 400, `${label} got ${answers}`);
      }
    }
    await rig.assertNothingLeft();
    rig.peer("alice").request("INVITE", FAR);
    await gateway.nextRequest("INVITE");
  });
}

Deno.test("our Record-Route entry takes an outsider to the other party of that call, and nowhere else", async () => {
  await using rig = await startRig({ services: CARRIERS.Proxy });
  const [outsider, bob, gateway] = [rig.peer("outsider@far.example", OUTSIDE), await rig.phone("bob"), gatewayOf(rig)];
  const { ok } = await connect(outsider, bob);
  const Route = ok.header("Record-Route")!;
  const inCall = { Route, To: String(ok.to), "Call-ID": ok.callId };
  const redirected = Route.replace(`127.0.0.1_${bob.port}`, "198.51.100.7_5060");
  assert.notEqual(redirected, Route);
  const changes = { "Call-ID": "another", To: `<${FAR}>`, From: "<sip:x@y>;tag=2", Route: redirected };
  for (const [name, value] of Object.entries(changes)) {
    outsider.request("INVITE", FAR, { headers: { ...inCall, [name]: value } });
    outsider.ack(await outsider.nextResponse(403));
  }
  for (const route of [Route, `${Route}, <${FAR};lr>`]) {
    outsider.request("INFO", FAR, { headers: { ...inCall, Route: route } });
    await bob.nextRequest("INFO");
  }
  assert.deepEqual(await seen(gateway), []);
});

Deno.test("when the other party's connection has closed, an outsider's request can go only to that host", async () => {
  await using rig = await startRig({ services: CARRIERS.Proxy });
  rig.network.dns.set("pbx.example", { addresses: ["127.0.0.1"] });
  const [outsider, gateway] = [rig.peer("outsider@far.example", OUTSIDE), gatewayOf(rig)];
  const bob = await rig.phone("bob", { transport: "tcp", port: 5090, sentBy: "pbx.example:5090" });
  const { ok } = await connect(outsider, bob);
  bob.disconnect();
  await rig.runtime.settle();
  outsider.request("INFO", FAR, {
    headers: { Route: ok.headers("Record-Route").reverse(), To: String(ok.to), "Call-ID": ok.callId },
  });
  assert.deepEqual([await seen(outsider), await seen(gateway)], [[500], []]);
  await hangUp(outsider, ok, bob);
});

Deno.test("with the same Secret, a restarted adaptor honours the entries that it made before", async () => {
  for (const [Secret, answers] of [["kept", []], ["", [403]]] as const) {
    await using rig = await startRig({ services: CARRIERS.Proxy, properties: { Secret } });
    const [outsider, bob] = [rig.peer("outsider@far.example", OUTSIDE), await rig.phone("bob")];
    const { ok } = await connect(outsider, bob);
    await rig.runtime.platform.runtime.adaptors.deactivate("sip", { timeout: 1000 });
    await rig.advance(33_000);
    await rig.runtime.platform.runtime.adaptors.activate("sip");
    outsider.inDialog(ok, "BYE");
    assert.deepEqual([await seen(outsider), await seen(bob)], [answers, Secret ? ["BYE"] : []]);
  }
});

Deno.test("an outsider's request is no more trusted for having spiralled through loopback", async () => {
  const trusted: boolean[] = [];
  const opening: Script["opening"] = (request) => {
    trusted.push(request.trusted);
    if (request.target.user === "first") request.forward({ to: "sip:second@127.0.0.1:5060" });
    else request.respond(200);
  };
  await using rig = await startRig({ script: { opening } });
  for (const peer of [rig.peer("outsider", OUTSIDE), rig.peer("alice")]) {
    peer.request("MESSAGE", "sip:first@localhost");
    await peer.nextResponse(200);
  }
  assert.deepEqual(trusted, [false, false, true, true]);
});

for (const [carrier, services] of Object.entries(CARRIERS)) {
  Deno.test(`${carrier}: contacts that lead back to their own user cannot multiply a call`, async () => {
    await using rig = await startRig({ services });
    const [alice, bob] = [rig.peer("alice@127.0.0.1"), rig.peer("bob@127.0.0.1")];
    await bob.register({ headers: { Contact: [1, 2, 3, 4, 5, 6].map((n) => `<sip:bob@127.0.0.1:5060;n=${n}>`) } });
    alice.request("INVITE", bob.uri, { headers: { "Max-Forwards": 6 } });
    assert.match(String(await seen(alice)), /^48[23]$/);
    assert.ok(Number(rig.counted("requestsReceived")) < 1000, `${rig.counted("requestsReceived")} requests`);
    await rig.assertNothingLeft();
  });

  Deno.test(`${carrier}: an outsider's credentials and asserted identity go no further, in any request`, async () => {
    await using rig = await startRig({ services });
    const [carol, gateway] = [rig.peer("carol", OUTSIDE), gatewayOf(rig)];
    const identity = { "P-Asserted-Identity": "<sip:boss@localhost>" };
    const foreign = 'Digest realm="far.example", nonce="n", response="r"';
    carol.request("INVITE", FAR, { ...withSdp("carol"), headers: identity });
    const challenge = await carol.nextResponse(407);
    carol.ack(challenge);
    const ours = carol.answerChallenge(challenge, PASSWORD).header("Proxy-Authorization")!;
    const headers = { ...identity, "Proxy-Authorization": [ours, foreign] };
    const invite = await gateway.nextRequest("INVITE");
    gateway.respond(invite, 200, withSdp("gateway"));
    const ok = await carol.nextResponse(200);
    const later = async (peer: SipPeer, method: string) => {
      peer.inDialog(ok, method, { headers });
      return await gateway.nextRequest(method);
    };
    for (const request of [invite, await later(carol, "ACK"), await later(carol, "INFO"), await later(carol, "BYE")]) {
      assert.deepEqual(request.headers("Proxy-Authorization"), request === invite ? [] : [foreign]);
      assert.equal(request.header("P-Asserted-Identity"), null);
    }
  });
}

Deno.test("a service can assert the very identity that an outsider claimed", async () => {
  const headers = { "P-Asserted-Identity": "<sip:carol@localhost>" };
  await using rig = await startRig({
    script: { opening: (request) => void request.forward({ to: bob.contact, headers }) },
  });
  const bob = rig.peer("bob");
  rig.peer("carol", OUTSIDE).request("MESSAGE", bob.uri, { headers });
  assert.deepEqual((await bob.nextRequest("MESSAGE")).headers("P-Asserted-Identity"), Object.values(headers));
});

Deno.test("TrustedNetworks takes ranges of both families, to the bit", async () => {
  const properties = {
    ListeningPoints: "0.0.0.0:5060/udp;[::]:5060/udp",
    TrustedNetworks: ["10.1.2.0/23", "2001:db8:a::/47"],
  };
  await using rig = await startRig({ services: CARRIERS.Proxy, properties });
  for (
    const [address, status] of Object.entries({
      "10.1.3.255": 200,
      "10.1.4.0": 401,
      "2001:db8:b::1": 200,
      "2001:db8:c::1": 401,
      "127.0.0.1": 401,
    })
  ) {
    const peer = rig.peer("bob", { address });
    peer.request("REGISTER", "sip:localhost");
    await peer.nextResponse(status);
  }
});
