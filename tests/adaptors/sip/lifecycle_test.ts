// Limits, overload, reconfiguration, draining, and services that fail.

import assert from "node:assert/strict";
import { answering, callIn, callOut } from "./dialogs/calls.ts";
import { CARRIERS, connect, hangUp, type Script, seen, startRig, withSdp } from "./rig.ts";

const SERVICE = "sip:service@localhost";

Deno.test("a message with more than MaxHeaders lines gets 400, and is counted", async () => {
  await using rig = await startRig({ properties: { MaxHeaders: 20 } });
  const alice = rig.peer("alice");
  for (const [lines, status] of [[13, 200], [14, 400]]) {
    alice.request("OPTIONS", "sip:localhost", { headers: { X: Array(lines).fill("1") } });
    await alice.nextResponse(status);
  }
  assert.equal(rig.counted("malformedMessages"), 1);
});

Deno.test("a message over MaxMessageSize gets 513 on a stream, and is dropped and counted as a datagram", async () => {
  await using rig = await startRig({ properties: { MaxMessageSize: 2000 } });
  for (const [transport, answers] of [["tcp", [513, 200]], ["udp", [200]]] as const) {
    const alice = rig.peer("alice", { transport });
    for (const size of [2000, 1000]) {
      alice.request("OPTIONS", "sip:localhost", { body: "x".repeat(size) });
      await rig.runtime.settle();
    }
    assert.deepEqual(await seen(alice), answers);
  }
  assert.equal(rig.counted("peersRefused"), 1);
});

Deno.test("a request on a stream with no Content-Length gets 400", async () => {
  await using rig = await startRig();
  const alice = rig.peer("alice", { transport: "tcp" });
  alice.send(
    "OPTIONS sip:localhost SIP/2.0\nv: SIP/2.0/TCP a;branch=z9hG4bK1\nf: sip:a@b\nt: sip:a@b\ni: 1\nCSeq: 1 OPTIONS\n\n",
  );
  await alice.nextResponse(400);
});

for (const [carrier, services] of Object.entries(CARRIERS)) {
  for (const limits of [{ properties: { MaxTransactions: 40 } }, { settings: { stagingMaxSize: 40 } }]) {
    Deno.test(`${carrier}: at ${JSON.stringify(limits)}, new calls get 503 while a call in progress ends`, async () => {
      await using rig = await startRig({ services, ...limits });
      const [alice, bob, crowd] = [rig.peer("alice"), await rig.phone("bob"), rig.peer("crowd")];
      const { ok } = await connect(alice, bob);
      for (let i = 0; i < 100; i++) crowd.request("INVITE", "sip:nobody@localhost");
      await hangUp(alice, ok, bob);
      const refusals = (await crowd.takeAll()).filter((each) => "status" in each && each.status === 503);
      assert.ok(refusals.length >= 60 && refusals.length < 100, `${refusals.length} refusals`);
      assert.equal(rig.counted("requestsRefused"), refusals.length);
      assert.deepEqual(new Set(refusals.map((each) => each.header("Retry-After"))), new Set("12345"));
      await rig.assertNothingLeft();
      await connect(alice, bob);
    });
  }

  Deno.test(`${carrier}: a ringing call outlives a change that opens the ports afresh`, async () => {
    await using rig = await startRig({ services });
    const [alice, bob] = [rig.peer("alice"), await rig.phone("bob")];
    alice.request("INVITE", bob.uri, withSdp("alice"));
    const invite = await bob.nextRequest("INVITE");
    await rig.entity.update({ MaxMessageSize: 30_000 });
    bob.respond(invite, 200, withSdp("bob"));
    alice.ack(await alice.nextResponse(200));
    await bob.nextRequest("ACK");
    await hangUp(bob, invite, alice);
    await rig.assertNothingLeft();
  });

  Deno.test(`${carrier}: a draining adaptor refuses new calls, and stops when the last one is over`, async () => {
    await using rig = await startRig({ services });
    const [alice, bob, dave] = [rig.peer("alice"), await rig.phone("bob"), rig.peer("dave")];
    alice.request("INVITE", bob.uri, withSdp("alice"));
    const invite = await bob.nextRequest("INVITE");
    await rig.runtime.platform.runtime.adaptors.deactivate("sip");
    dave.request("INVITE", bob.uri);
    await dave.nextResponse(503);
    bob.respond(invite, 200, withSdp("bob"));
    const ok = await alice.nextResponse(200);
    alice.ack(ok);
    await bob.nextRequest("ACK");
    assert.equal(rig.entity.state, "stopping");
    await hangUp(alice, ok, bob);
    await rig.advance(33_000);
    assert.deepEqual([rig.entity.state, rig.timers()], ["inactive", 0]);
  });

  Deno.test(`${carrier}: when the time to drain is over, both parties of a ringing call are told`, async () => {
    await using rig = await startRig({ services });
    const [alice, bob] = [rig.peer("alice"), await rig.phone("bob")];
    alice.request("INVITE", bob.uri);
    bob.respond(await bob.nextRequest("INVITE"), 180);
    await alice.nextResponse(180);
    await rig.runtime.platform.runtime.adaptors.deactivate("sip", { timeout: 1000 });
    await rig.advance(1000);
    assert.deepEqual([await seen(alice), await seen(bob), rig.entity.state], [[503], ["CANCEL"], "inactive"]);
  });
}

Deno.test("when the time to drain is over, both parties of a B2BUA's call get a BYE", async () => {
  await using rig = await startRig({ services: CARRIERS.B2BUA });
  const [alice, bob] = [rig.peer("alice"), await rig.phone("bob")];
  await connect(alice, bob);
  await rig.runtime.stop();
  assert.deepEqual([await seen(alice), await seen(bob), rig.timers()], [["BYE"], ["BYE"], 0]);
});

Deno.test("a proxied call goes on along its route after the proxy has been deactivated", async () => {
  await using rig = await startRig({ services: CARRIERS.Proxy });
  const [alice, bob] = [rig.peer("alice"), await rig.phone("bob")];
  const { ok } = await connect(alice, bob);
  await rig.runtime.deactivate(CARRIERS.Proxy[1]);
  await hangUp(alice, ok, bob);
  await rig.assertNothingLeft();
});

Deno.test("new properties act at once and keep connections, and a port that is taken leaves the old ones", async () => {
  await using rig = await startRig({ services: CARRIERS.Proxy });
  const bob = await rig.phone("bob", { transport: "tcp", accepts: [] });
  await rig.entity.update({
    Domains: ["localhost", "new.example"],
    ListeningPoints: "127.0.0.1:5060/[udp|tcp];127.0.0.1:8080/ws",
  });
  await connect(await rig.phone("alice@new.example", { transport: "ws" }), bob);
  const squatter = rig.peer("squatter");
  await assert.rejects(rig.entity.update({ ListeningPoints: `127.0.0.1:${squatter.port}/udp` }), /is taken/);
  await assert.rejects(rig.entity.update({ TrustedNetworks: ["10/8"] }), /TrustedNetworks takes/);
  await rig.phone("dave@new.example", { transport: "ws" });
});

Deno.test("a handler that throws sends nothing of what it asked for, and its request gets 500", async () => {
  const script: Script = {
    opening(request, sip) {
      request.respond(180);
      request.forward({ to: bob.contact });
      sip.send({ method: "INVITE", from: SERVICE, to: bob.contact, cause: request });
      throw new Error("broken");
    },
  };
  await using rig = await startRig({ script, allowErrors: true });
  const [alice, bob] = [rig.peer("alice"), rig.peer("bob")];
  alice.request("INVITE", SERVICE);
  assert.deepEqual([await seen(alice), await seen(bob)], [[500], []]);
  await rig.assertNothingLeft();
});

Deno.test("a handler that throws inside a dialog costs that request alone, and a BYE still ends the call", async () => {
  const inside: Script["inside"] = (request) => {
    request.dialog!.send("INFO");
    throw new Error("broken");
  };
  await using rig = await startRig({ script: { ...answering, inside }, allowErrors: true });
  const { alice, ok } = await callIn(rig);
  alice.inDialog(ok, "INVITE", withSdp("alice", 2));
  alice.ack(await alice.nextResponse(500));
  alice.inDialog(ok, "BYE");
  assert.deepEqual(await seen(alice), [200]);
  await rig.assertNothingLeft();
});

Deno.test("a response whose handler throws still reaches the caller", async () => {
  const script: Script = {
    opening: (request) => void request.forward(),
    response(response) {
      response.drop();
      throw new Error("broken");
    },
  };
  await using rig = await startRig({ script, allowErrors: true });
  const [alice, bob] = [rig.peer("alice"), rig.peer("bob")];
  await connect(alice, bob, bob.contact);
  await rig.assertNothingLeft();
});

Deno.test("a call that is cancelled while its handler awaits is not answered after all", async () => {
  const opening: Script["opening"] = async (request) => {
    await rig.runtime.sleep(1000);
    request.respond(200, withSdp("node"));
  };
  await using rig = await startRig({ script: { opening } });
  const alice = rig.peer("alice");
  const invite = alice.request("INVITE", SERVICE);
  await rig.advance(500);
  alice.cancel(invite);
  await alice.nextResponse(200, "CANCEL");
  alice.ack(await alice.nextResponse(487));
  await rig.assertNothingLeft();
  assert.deepEqual(await seen(alice), []);
});

Deno.test("a request that no service wants is answered, and one that a service forgets times out", async () => {
  await using rig = await startRig();
  const alice = rig.peer("alice");
  for (
    const [method, to, status] of [["OPTIONS", "sip:localhost", 200], ["PUBLISH", SERVICE, 501], [
      "INVITE",
      SERVICE,
      480,
    ]] as const
  ) {
    alice.request(method, to);
    await alice.nextResponse(status);
  }
  await using forgetful = await startRig({ script: { opening: (request) => request.take() } });
  const bob = forgetful.peer("bob");
  for (const method of ["INVITE", "MESSAGE"]) bob.request(method, SERVICE);
  await forgetful.assertNothingLeft(250_000);
  assert.deepEqual(new Set(await seen(bob)), new Set([408]));
});

Deno.test("a dialog that its service lets go of is hung up", async () => {
  await using rig = await startRig({
    script: { ...answering, inside: (request) => request.dialog!.activity!.detach() },
  });
  const { alice } = await callIn(rig);
  alice.respond(await alice.nextRequest("BYE"), 200);
  await rig.assertNothingLeft();
});

Deno.test("an idle call with no session timer is asked after, and ends when its peer has forgotten it", async () => {
  await using rig = await startRig({ script: {}, settings: { activityMaxIdle: 600_000 } });
  const { bob } = await callOut(rig);
  for (const status of [200, 481]) {
    const asked = rig.timesOf(bob, "OPTIONS");
    for (let waited = 0; asked.length === 0 && waited < 1_300_000; waited += 400) await rig.advance(400);
    assert.deepEqual(rig.heard, ["200 INVITE"]);
    bob.respond(await bob.nextRequest("OPTIONS"), status);
  }
  await rig.assertNothingLeft();
  assert.deepEqual(rig.heard, ["200 INVITE", "ended lost"]);
});
