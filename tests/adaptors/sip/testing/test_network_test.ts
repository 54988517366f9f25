import assert from "node:assert/strict";
import { defineSbb, defineService, initial } from "ceratops";
import { recordCdrs } from "ceratops/cdr";
import { Sip } from "ceratops/sip";
import { addSipAdaptor } from "ceratops/sip/testing";
import { startTestRuntime } from "ceratops/testing";
import { Proxy } from "../../../../services/proxy.ts";
import { Registrar } from "../../../../services/registrar/registrar.ts";
import { SUBSCRIBERS, SubscriberSpec } from "../../../../services/subscribers.ts";

const Busy = defineService({
  root: defineSbb({
    id: { name: "Busy", vendor: "Example", version: "1.0" },
    on: [initial(Sip.Invite, { by: "activity" }, (_, invite) => invite.respond(486))],
  }),
});

Deno.test("a SIP service is tested in a few lines", async () => {
  await using runtime = await startTestRuntime();
  const network = await addSipAdaptor(runtime);
  await runtime.deploy(Busy);
  const alice = network.peer("alice");
  alice.request("INVITE", "sip:bob@localhost");
  alice.ack(await alice.nextResponse(486));
  await runtime.advance(40_000);
  assert.deepEqual(await alice.takeAll(), []);
});

Deno.test("a peer says what it expected, and what came instead", async () => {
  await using runtime = await startTestRuntime();
  const network = await addSipAdaptor(runtime);
  await runtime.deploy(Busy);
  const alice = network.peer("alice");
  await assert.rejects(alice.nextRequest("BYE"), /alice expected BYE, but nothing has come/);
  alice.request("INVITE", "sip:bob@localhost");
  await assert.rejects(alice.nextResponse(200), /alice expected a 200, but got:\nSIP\/2.0 486 Busy Here/);
  assert.throws(() => alice.request("INVITE", "not a URI"), /use send/);
  assert.throws(() => network.peer("bob", { transport: "ws" }).send("x"), /Add it to ListeningPoints/);
});

for (const transport of ["udp", "tcp", "tls", "ws", "wss"] as const) {
  Deno.test(`two peers register and hold a call over ${transport} in memory`, async () => {
    await using runtime = await startTestRuntime();
    const network = await addSipAdaptor(runtime, { ListeningPoints: `127.0.0.1:5070/${transport}` });
    await recordCdrs(runtime);
    await runtime.createTable(SubscriberSpec, SUBSCRIBERS);
    await runtime.deploy(Registrar);
    await runtime.deploy(Proxy);
    const [alice, bob] = [network.peer("alice", { transport }), network.peer("bob", { transport })];
    await bob.register();
    alice.request("INVITE", bob.uri);
    const invite = await bob.nextRequest("INVITE");
    bob.respond(invite, 200);
    alice.ack(await alice.nextResponse(200));
    await bob.nextRequest("ACK");
    bob.inDialog(invite, "BYE");
    alice.respond(await alice.nextRequest("BYE"), 200);
    await bob.nextResponse(200, "BYE");
  });
}

Deno.test("the datagram hook drops, duplicates and delays", async () => {
  await using runtime = await startTestRuntime();
  const network = await addSipAdaptor(runtime);
  const alice = network.peer("alice");
  network.onDatagram = () => [];
  alice.request("OPTIONS", "sip:localhost");
  assert.deepEqual(await alice.takeAll(), []);
  network.onDatagram = ({ to }) => to.port === alice.port ? [0, 70] : [0];
  alice.request("OPTIONS", "sip:localhost");
  await runtime.advance(69);
  assert.equal((await alice.takeAll()).length, 1);
  await runtime.advance(1);
  assert.equal((await alice.takeAll()).length, 1);
});

Deno.test("a stream in memory is cut into messages by the real framer", async () => {
  await using runtime = await startTestRuntime();
  const alice = (await addSipAdaptor(runtime)).peer("alice", { transport: "tcp" });
  alice.send("OPTIONS sip:localhost SIP/2.0\nVia: SIP/2.0/TCP a.example;branch=z9hG4bK1\nFrom: <sip:a@b>;tag=1\n");
  assert.deepEqual(await alice.takeAll(), []);
  alice.send("To: <sip:localhost>\nCall-ID: 1\nCSeq: 1 OPTIONS\nl: 0\n\n");
  await alice.nextResponse(200);
});
