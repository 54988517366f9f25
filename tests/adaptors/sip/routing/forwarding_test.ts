import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { dial } from "../dialogs/calls.ts";
import { CARRIERS, connect, hangUp, seen, startRig } from "../rig.ts";

const services = CARRIERS.Proxy;

Deno.test("a proxy forwards what it has no need to change byte for byte, in both directions", async () => {
  await using rig = await startRig({ services });
  const [alice, bob] = [rig.peer("alice"), rig.peer("bob")];
  const wires: string[] = [];
  rig.network.onDatagram = ({ from, text }) => (from.port === 5060 && wires.push(text), [0]);
  const rest = `v:  SIP/2.0/UDP 127.0.0.1:${alice.port} ; branch=z9hG4bK1\r\nfRoM :"\xff\xa0"<sip:a@b> ;tag=1\r\n` +
    "t:\r\n\tsip:c@d\r\nI: x\r\ncseq: 007  MESSAGE\r\nX-Odd:;;,, \r\nx-odd:\r\nl:   4\r\n";
  const body = "\r\n\0\xfe\r\n";
  alice.send(Buffer.from(`MESSAGE ${bob.contact} SIP/2.0\r\nMax-Forwards: 9\r\n${rest}${body}`, "latin1"));
  const via = `Via: ${(await bob.nextRequest("MESSAGE")).header("Via")}\r\n`;
  bob.send(Buffer.from(`SIP/2.0 299 \xe9 \r\n${via}${rest}${body}`, "latin1"));
  await alice.nextResponse(299);
  assert.deepEqual(wires, [
    `MESSAGE ${bob.contact} SIP/2.0\r\nMax-Forwards: 8\r\n${via}${rest}${body}`,
    `SIP/2.0 299 \xe9 \r\n${rest}${body}`,
  ]);
});

Deno.test("with no rport, the answer goes to the source address at the port in Via, and never to a maddr", async () => {
  await using rig = await startRig();
  const [sender, listener] = [rig.peer("alice"), rig.peer("alice")];
  const Via = `SIP/2.0/UDP phone.example:${listener.port};branch=z9hG4bK1;maddr=192.0.2.7`;
  sender.request("OPTIONS", "sip:localhost", { headers: { Via: `${Via};received=192.0.2.8` } });
  assert.equal((await listener.nextResponse(200)).header("Via"), `${Via};received=127.0.0.1`);
});

Deno.test("a response whose connection has closed goes on a new one, to the port in Via", async () => {
  await using rig = await startRig({ services });
  const [alice, bob] = [rig.peer("alice", { transport: "tcp" }), await rig.phone("bob")];
  alice.request("INVITE", bob.uri);
  const invite = await bob.nextRequest("INVITE");
  alice.disconnect();
  bob.respond(invite, 486);
  await alice.nextResponse(486);
});

Deno.test("a WebSocket client is out of reach once its connection has closed", async () => {
  await using rig = await startRig({
    services,
    properties: { ListeningPoints: "127.0.0.1:5060/udp;127.0.0.1:8080/ws" },
  });
  const [alice, bob] = [rig.peer("alice"), await rig.phone("bob", { transport: "ws" })];
  await hangUp(alice, (await connect(alice, bob)).ok, bob);
  bob.disconnect();
  alice.request("INVITE", bob.uri);
  await alice.nextResponse(480);
});

for (const [carrier, services] of Object.entries(CARRIERS)) {
  Deno.test(`${carrier}: a call to a phone that registered through an edge proxy takes its Path`, async () => {
    await using rig = await startRig({ services });
    const edge = rig.peer("bob");
    const Path = [`<sip:token@127.0.0.1:${edge.port};lr>`, "<sip:inner.example;lr>"];
    const Via = [`SIP/2.0/UDP 127.0.0.1:${edge.port};branch=z9hG4bK2`, "SIP/2.0/UDP 10.0.0.9;branch=z9hG4bK1"];
    await edge.register({ headers: { Path, Via, Supported: "path", Contact: "<sip:bob@10.0.0.9>" } });
    rig.peer("alice").request("INVITE", edge.uri);
    const invite = await edge.nextRequest("INVITE");
    assert.deepEqual([String(invite.uri), invite.headers("Route")], ["sip:bob@10.0.0.9", Path]);
  });

  Deno.test(`${carrier}: AdvertisedAddress is what peers are told, and the node knows itself by it`, async () => {
    await using rig = await startRig({ services, properties: { AdvertisedAddress: "sip.example.net:15060" } });
    const [alice, bob] = [rig.peer("alice"), await rig.phone("bob")];
    const { invite, ok } = await connect(alice, bob);
    assert.match(invite.header("Via")!, /^SIP\/2.0\/UDP sip.example.net:15060;/);
    for (const message of [invite, ok]) {
      assert.match(
        message.header(carrier === "Proxy" ? "Record-Route" : "Contact")!,
        /^<sip:sip.example.net:15060[;>]/,
      );
    }
    await hangUp(bob, invite, alice);
  });

  Deno.test(`${carrier}: OutboundProxy takes calls to other domains, and none to our own users`, async () => {
    await using rig = await startRig({ services, properties: { OutboundProxy: "192.0.2.50:5070/tcp" } });
    const carrier = rig.peer("carrier", { address: "192.0.2.50", port: 5070, transport: "tcp" });
    const [alice, bob] = [rig.peer("alice"), await rig.phone("bob")];
    await connect(alice, bob);
    alice.request("INVITE", "sip:erin@far.example");
    const invite = await carrier.nextRequest("INVITE");
    assert.deepEqual([String(invite.uri), invite.header("Route")], [
      "sip:erin@far.example",
      "<sip:192.0.2.50:5070;transport=tcp;lr>",
    ]);
  });

  Deno.test(`${carrier}: a sips call stays on TLS, and fails rather than reach a phone that has none`, async () => {
    await using rig = await startRig({
      services,
      properties: { ListeningPoints: "127.0.0.1:5060/[udp|tcp];127.0.0.1:5061/tls" },
    });
    const [alice, bob] = [rig.peer("alice", { transport: "tls" }), await rig.phone("bob", { transport: "tls" })];
    const { invite, ok } = await connect(alice, bob, "sips:bob@localhost");
    assert.match(ok.header(carrier === "Proxy" ? "Record-Route" : "Contact")!, /^<sips:127.0.0.1:5061/);
    await hangUp(bob, invite, alice);
    const dave = await rig.phone("dave", { accepts: ["udp", "tcp"] });
    alice.request("INVITE", "sips:dave@localhost");
    assert.deepEqual([await seen(alice), await seen(dave)], [[500], []]);
  });

  Deno.test(`${carrier}: a call crosses from IPv6 to IPv4, and each side is given its own address of the node`, async () => {
    const properties = { ListeningPoints: "0.0.0.0:5060/udp;[::]:5060/udp" };
    await using rig = await startRig({ services, properties });
    const [alice, bob] = [rig.peer("alice", { address: "2001:db8::9" }), await rig.phone("bob")];
    const { invite, ok } = await connect(alice, bob);
    assert.match(ok.header("Via")!, /;received=2001:db8::9$/);
    const hosts = carrier === "Proxy"
      ? ok.addresses("Record-Route")!
      : [invite, ok].flatMap((each) => each.addresses("Contact")!);
    assert.deepEqual(hosts.map(({ uri }) => uri.host), ["127.0.0.1", "2001:db8::1"]);
    alice.inDialog(ok, "INFO");
    await bob.nextRequest("INFO");
    assert.match((await hangUp(bob, invite, alice)).header("Via")!, /^SIP\/2.0\/UDP \[2001:db8::1\]:5060;/);
  });
}

Deno.test("a Route with an address and no port names the server on port 5060, not a node beside it", async () => {
  await using rig = await startRig({
    services,
    properties: { ListeningPoints: "127.0.0.1:5070/udp", Hostnames: ["node.example"] },
  });
  const neighbour = rig.peer("neighbour", { port: 5060 });
  const Route = ["<sip:node.example;lr>", "<sip:localhost;lr>", "<sip:127.0.0.1;lr>"];
  rig.peer("alice").request("MESSAGE", "sip:erin@far.example", { headers: { Route } });
  assert.deepEqual((await neighbour.nextRequest("MESSAGE")).headers("Route"), Route.slice(2));
});

Deno.test("a TLS peer must prove the name in the URI, not that of the host that DNS gives", async () => {
  await using rig = await startRig({ script: {}, properties: { ListeningPoints: "127.0.0.1:5061/tls" } });
  const bob = rig.peer("bob", { address: "192.0.2.7", port: 5061, transport: "tls", certifiedAs: "far.example" });
  rig.network.dns.set("host.example", { addresses: [bob.address] });
  rig.network.dns.set("_sips._tcp.far.example", {
    srv: [{ priority: 0, weight: 0, port: 5061, target: "host.example" }],
  });
  await dial(rig, { method: "MESSAGE", to: "sips:bob@far.example" }, bob);
  await rig.act((sip) => sip.send({ method: "MESSAGE", from: "sip:a@localhost", to: "sips:bob@host.example" }));
  assert.deepEqual([await seen(bob), rig.heard], [[], ["503 MESSAGE"]]);
});

Deno.test("every fork's 2xx goes to the caller, and each repeat of it", async () => {
  await using rig = await startRig({ services });
  const [alice, ...phones] = [rig.peer("alice"), await rig.phone("bob"), await rig.phone("bob")];
  alice.request("INVITE", "sip:bob@localhost");
  const invites = [await phones[0].nextRequest("INVITE"), await phones[1].nextRequest("INVITE")];
  for (const index of [0, 1, 0, 1]) {
    const sent = phones[index].respond(invites[index], 200);
    assert.equal((await alice.nextResponse(200)).to.tag, sent.to.tag);
  }
  // Nobody hangs up, so the call is kept for the Proxy's MaxCallDuration.
  await rig.assertNothingLeft(86_400_000);
});
