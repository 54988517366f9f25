// Faults that users of SIP servers have met, each through the proxy and the B2BUA.

import assert from "node:assert/strict";
import { CARRIERS, connect, hangUp, seen, startRig, withSdp } from "../rig.ts";

const RELIABLY = { Require: "100rel", RSeq: 7 };

for (const [carrier, services] of Object.entries(CARRIERS)) {
  const proxied = carrier === "Proxy";
  const test = (name: string, fn: () => Promise<void>) => Deno.test(`${carrier}: ${name}`, fn);
  const start = async (properties = {}) => {
    const rig = await startRig({ services, properties });
    return Object.assign(rig, { alice: rig.peer("alice"), bob: await rig.phone("bob") });
  };

  test("a caller whose port NAT has changed is answered at its source, and told what that is", async () => {
    await using rig = await start();
    const alice = rig.peer("alice", { address: "203.0.113.9", port: 40_001, sentBy: "192.168.1.9:5060" });
    const { invite, ok } = await connect(alice, rig.bob);
    assert.match(ok.header("Via")!, /^SIP\/2.0\/UDP 192.168.1.9:5060;branch=[^;]+;rport=40001;received=203.0.113.9$/);
    await hangUp(rig.bob, invite, alice);
    await rig.assertNothingLeft();
  });

  for (const transport of ["udp", "tcp"] as const) {
    test(`a phone with a private Contact is reached on the ${transport} flow that it registered on`, async () => {
      await using rig = await start({ TrustedNetworks: ["0.0.0.0/0"] });
      const accepts = transport === "udp" ? [transport] : [];
      const dave = await rig.phone("dave", { transport, accepts, address: "203.0.113.9", sentBy: "10.0.0.9:5060" });
      const { invite, ok } = await connect(rig.alice, dave);
      assert.equal(String(invite.uri), dave.contact);
      await hangUp(rig.alice, ok, dave);
      await rig.assertNothingLeft();
    });
  }

  test("a 200 that crosses a CANCEL leaves nobody in a call alone", async () => {
    await using rig = await start();
    const { alice, bob } = rig;
    const edge = rig.peer("edge");
    const sent = alice.request("INVITE", bob.uri, withSdp("alice"));
    const invite = await bob.nextRequest("INVITE");
    bob.respond(invite, 180);
    await alice.nextResponse(180);
    alice.cancel(sent);
    await alice.nextResponse(200, "CANCEL");
    const cancel = await bob.nextRequest("CANCEL");
    const route = `<sip:127.0.0.1:${edge.port};lr>`;
    bob.respond(invite, 200, { ...withSdp("bob"), headers: proxied ? {} : { "Record-Route": route } });
    bob.respond(cancel, 200);
    if (proxied) await hangUp(alice, await alice.nextResponse(200), bob);
    else {
      assert.deepEqual(await seen(alice), [487]);
      assert.deepEqual((await edge.takeAll()).map((each) => `${each.method} ${each.header("Route")}`), [
        `ACK ${route}`,
        `BYE ${route}`,
      ]);
    }
    await rig.assertNothingLeft();
  });

  test("a CANCEL that comes before the service has dialled out keeps the callee from ringing", async () => {
    await using rig = await start();
    rig.alice.cancel(rig.alice.request("INVITE", rig.bob.uri));
    assert.deepEqual([await seen(rig.alice), await seen(rig.bob)], [[200, 487], []]);
    await rig.assertNothingLeft();
  });

  test("an outgoing CANCEL waits for a provisional response", async () => {
    await using rig = await start();
    const { alice, bob } = rig;
    const sent = alice.request("INVITE", bob.uri);
    const invite = await bob.nextRequest("INVITE");
    alice.cancel(sent, { headers: { Reason: "Q.850;cause=16" } });
    assert.deepEqual(await seen(bob), []);
    bob.respond(invite, 100);
    const cancel = await bob.nextRequest("CANCEL");
    assert.deepEqual([cancel.headers("Via"), cancel.header("Reason")], [[invite.headers("Via")[0]], "Q.850;cause=16"]);
    bob.respond(cancel, 200);
    bob.respond(invite, 487);
    assert.deepEqual([await seen(alice), await seen(bob)], [[200, 487], ["ACK"]]);
    await rig.assertNothingLeft();
  });

  test("each copy of a 2xx leads to an ACK, and a repeated INVITE rings nobody", async () => {
    await using rig = await start();
    const { alice, bob } = rig;
    const sent = alice.request("INVITE", bob.uri, withSdp("alice"));
    const invite = await bob.nextRequest("INVITE");
    for (let copy = 0; copy < 3; copy++) {
      bob.respond(invite, 200, withSdp("bob"));
      if (proxied || copy === 0) alice.ack(await alice.nextResponse(200));
      alice.send(String(sent));
      assert.deepEqual([await seen(bob), await seen(alice)], [["ACK"], []]);
    }
  });

  test("a compact header name is read as its long one", async () => {
    await using rig = await start();
    const { alice, bob } = rig;
    alice.send(
      `INVITE ${bob.uri} SIP/2.0\nv: SIP/2.0/UDP 127.0.0.1:${alice.port};branch=z9hG4bK1\nf: <${alice.uri}>;tag=1\n` +
        `t: <${bob.uri}>\ni: short\nCSeq: 1 INVITE\nm: <${alice.contact}>\nc: text/plain\nl: 2\n\nhi`,
    );
    const invite = await bob.nextRequest("INVITE");
    assert.deepEqual(["Content-Type", "Content-Length"].map((name) => invite.headers(name)), [["text/plain"], ["2"]]);
    assert.equal(invite.headers("Contact").length, 1);
  });

  test("crossing re-INVITEs get 491, and the call lives to try again", async () => {
    await using rig = await start();
    const { alice, bob } = rig;
    const { invite, ok } = await connect(alice, bob);
    alice.inDialog(ok, "INVITE", withSdp("alice", 2));
    const atBob = await bob.nextRequest("INVITE");
    bob.inDialog(invite, "INVITE", withSdp("bob", 2));
    if (proxied) {
      alice.respond(await alice.nextRequest("INVITE"), 491);
      await alice.nextRequest("ACK");
    }
    bob.ack(await bob.nextResponse(491));
    bob.respond(atBob, 491);
    await bob.nextRequest("ACK");
    alice.ack(await alice.nextResponse(491));
    await rig.advance(1000);
    bob.inDialog(invite, "INVITE", withSdp("bob", 2));
    alice.respond(await alice.nextRequest("INVITE"), 200, withSdp("alice", 2));
    bob.ack(await bob.nextResponse(200));
    await alice.nextRequest("ACK");
    await hangUp(alice, ok, bob);
    await rig.assertNothingLeft();
  });

  test("after a challenged INVITE, RAck has the numbers of its own leg, and the BYE counts the PRACK", async () => {
    await using rig = await start();
    const { bob } = rig;
    const carol = rig.peer("carol", { address: "203.0.113.9" });
    const remote = rig.peer("remote", { address: "198.51.100.7" });
    carol.request("INVITE", remote.contact, { ...withSdp("carol"), headers: { Supported: "100rel" } });
    const challenge = await carol.nextResponse(407);
    carol.ack(challenge);
    carol.answerChallenge(challenge, "correct horse");
    const invite = await remote.nextRequest("INVITE");
    assert.equal(invite.sequence, proxied ? 2 : 1);
    remote.respond(invite, 183, { ...withSdp("remote"), headers: RELIABLY });
    carol.inDialog(await carol.nextResponse(183), "PRACK");
    const prack = await remote.nextRequest("PRACK");
    assert.equal(prack.header("RAck"), `7 ${invite.sequence} INVITE`);
    remote.respond(prack, 200);
    await carol.nextResponse(200, "PRACK");
    remote.respond(invite, 200);
    const ok = await carol.nextResponse(200, "INVITE");
    carol.ack(ok);
    await remote.nextRequest("ACK");
    assert.equal((await hangUp(carol, ok, remote)).sequence, prack.sequence + 1);
    assert.deepEqual(await seen(bob), []);
  });

  test("a Route with no lr is a strict router, and lr=on is a loose one", async () => {
    await using rig = await start();
    const hop = rig.peer("hop");
    const [uri, target] = [`sip:127.0.0.1:${hop.port}`, "sip:erin@far.example"];
    rig.alice.request("INVITE", target, { headers: { Route: `<${uri}>, <sip:next.example;lr>` } });
    const strict = await hop.nextRequest("INVITE");
    assert.deepEqual([String(strict.uri), strict.headers("Route")], [uri, ["<sip:next.example;lr>", `<${target}>`]]);
    rig.alice.request("INVITE", target, { headers: { Route: `<${uri};lr=on>` } });
    const loose = await hop.nextRequest("INVITE");
    assert.deepEqual([String(loose.uri), loose.headers("Route")], [target, [`<${uri};lr=on>`]]);
  });

  test("a tel: number reaches the user who has it, or gets 404, with no question to DNS", async () => {
    await using rig = await start();
    const phone = await rig.phone("+15550100");
    const asked: string[] = [];
    rig.network.dns.get = (name) => void asked.push(name);
    rig.alice.request("INVITE", "tel:+1-555-0100");
    await phone.nextRequest("INVITE");
    rig.alice.request("INVITE", "tel:+1-555-0199");
    await rig.alice.nextResponse(404);
    assert.deepEqual(asked, []);
  });

  for (const [accepts, transport] of [[["udp", "tcp"], "TCP"], [["udp"], "UDP"]] as const) {
    test(`a request over 1,300 bytes goes by ${transport} to a phone that takes ${accepts}, and the next by UDP`, async () => {
      await using rig = await start();
      const dave = await rig.phone("dave", { accepts });
      rig.alice.request("INVITE", dave.uri, { ...withSdp("alice"), headers: { Subject: "x".repeat(1300) } });
      const invite = await dave.nextRequest("INVITE");
      assert.match(invite.header("Via")!, new RegExp(`^SIP/2.0/${transport} `));
      dave.respond(invite, 200, withSdp("dave"));
      rig.alice.ack(await rig.alice.nextResponse(200));
      assert.match((await dave.nextRequest("ACK")).header("Via")!, /^SIP\/2.0\/UDP /);
      await hangUp(dave, invite, rig.alice);
    });
  }

  test("a TCP peer that refuses, is silent, or has gone counts as a 503, and nothing is kept for it", async () => {
    await using rig = await start();
    const { alice } = rig;
    rig.network.unreachable.add("192.0.2.66");
    // The caller hears 500, since a 503 would say that the node itself is out of service.
    for (const [host, wait] of [["192.0.2.65", 0], ["192.0.2.66", 4000]] as const) {
      alice.request("INVITE", `sip:erin@${host};transport=tcp`);
      await rig.advance(wait);
      alice.ack(await alice.nextResponse(500));
    }
    const dave = await rig.phone("dave", { transport: "tcp" });
    const { ok } = await connect(alice, dave);
    alice.inDialog(ok, "INFO");
    await dave.nextRequest("INFO");
    dave.close();
    assert.deepEqual((await seen(alice)).sort(), proxied ? [500] : [500, "BYE"]);
    if (proxied) alice.inDialog(ok, "BYE");
    await rig.assertNothingLeft();
  });

  test("a 302 is followed, and the 181 that announces it does not lose a quick answer", async () => {
    await using rig = await start();
    const { alice, bob } = rig;
    const dave = await rig.phone("dave");
    alice.request("INVITE", bob.uri, withSdp("alice"));
    bob.respond(await bob.nextRequest("INVITE"), 302, { headers: { Contact: `<${dave.uri}>` } });
    const invite = await dave.nextRequest("INVITE");
    dave.respond(invite, 200, withSdp("dave"));
    await alice.nextResponse(181);
    const ok = await alice.nextResponse(200);
    alice.ack(ok);
    await dave.nextRequest("ACK");
    await hangUp(alice, ok, dave);
    await rig.assertNothingLeft();
  });
}
