import assert from "node:assert/strict";
import type { Address } from "ceratops";
import { SipCallControl } from "ceratops/call-control";
import { B2BUA } from "../../../services/b2bua.ts";
import { FIRST_TABLES } from "../../../services/bundled.ts";
import { CallDuration } from "../../../services/call_duration.ts";
import { CallForwarding } from "../../../services/call_forwarding.ts";
import { Proxy } from "../../../services/proxy.ts";
import {
  answers,
  exchange,
  fails,
  heard,
  invite,
  isCancelled,
  type Office,
  OUTSIDE,
  refuses,
  rings,
  scenario,
  talks,
} from "../../services/office.ts";
import { watcher } from "./watcher.ts";

async function watch({ runtime }: Office, actions?: Parameters<typeof watcher>[0]) {
  const { service, log } = watcher(actions);
  await runtime.addAdaptor("call-control", SipCallControl);
  await runtime.deploy(service);
  return log;
}

for (const carrier of [Proxy, B2BUA]) {
  const check = (name: string, play: Parameters<typeof scenario>[2]) =>
    scenario(`through ${carrier.id.name}: ${name}`, { services: [carrier] }, play);

  check("a call is offered, alerts, is answered, and ends with either party's BYE", async (office) => {
    const { alice } = office;
    const [log, bob] = [await watch(office), await office.phone("2000")];
    for (const hangsUp of [alice, bob]) {
      invite(alice, bob.uri);
      const { offer, answer } = await answers(alice, bob, await rings(alice, bob));
      assert.deepEqual(log.splice(0), ["Offered SIP:sip:alice@localhost E.164:2000", "Alerting", "Answered"]);
      await (hangsUp === alice ? exchange(alice, answer, bob, "BYE") : exchange(bob, offer, alice, "BYE"));
      assert.deepEqual(log.splice(0), ["Ended"]);
    }
  });

  check("each failure has its cause", async (office) => {
    const { alice } = office;
    const [log, bob] = [await watch(office), await office.phone("bob")];
    const causes = {
      486: "busy",
      408: "no-answer",
      404: "not-found",
      480: "unavailable",
      603: "rejected",
      488: "error",
    };
    for (const [status, cause] of Object.entries(causes)) {
      invite(alice, bob.uri);
      await refuses(bob, Number(status));
      await fails(alice, Number(status));
      assert.equal(log.at(-1), `Failed ${cause}`);
    }
  });

  check("the first start's profile forwards 1111 to 2222, and the call is timed", async (office) => {
    const { runtime, alice } = office;
    const { spec, name, profiles } = FIRST_TABLES[2];
    await runtime.addAdaptor("call-control", SipCallControl);
    await runtime.createTable(spec, name, profiles);
    await runtime.deploy(CallForwarding);
    await runtime.deploy(CallDuration);
    const [dialled, other] = [await office.phone("1111"), await office.phone("2222")];
    for (const to of [dialled.uri, "tel:1111"]) {
      invite(alice, to);
      const { answer } = await answers(alice, other);
      await runtime.advance(7000);
      await exchange(alice, answer, other, "BYE");
    }
    assert.partialDeepStrictEqual(runtime.usageOf(CallDuration).duration, { count: 2, min: 7000, max: 7000 });
  });

  check("a held call rings nobody until it is routed, even outward for a stranger", async (office) => {
    const [stranger, far] = [office.peer("eve@example.net", OUTSIDE), office.peer("far", { address: "203.0.113.5" })];
    await watch(office, { Offered: (call) => call.hold(), after: [5000, (call) => call.route(`SIP:${far.contact}`)] });
    invite(stranger, "sip:bob@localhost");
    await office.runtime.advance(4999);
    await stranger.nextResponse(100);
    assert.deepEqual(await heard(far), []);
    await office.runtime.advance(1);
    await talks(stranger, far);
  });

  check("a held call can be continued, or cancelled by its caller", async (office) => {
    const { runtime, alice } = office;
    const bob = await office.phone("bob");
    const log = await watch(office, { Offered: (call) => call.hold(), after: [100, (call) => call.continue()] });
    const request = invite(alice, bob.uri);
    await runtime.settle();
    alice.cancel(request);
    await alice.nextResponse(200, "CANCEL");
    await fails(alice, 487);
    assert.equal(log.at(-1), "Failed cancelled");
    invite(alice, bob.uri);
    await runtime.advance(100);
    await talks(alice, bob);
  });

  check("releasing an offered call refuses it", async (office) => {
    await watch(office, { Offered: (call) => call.release("busy") });
    invite(office.alice, (await office.phone("bob")).uri);
    await fails(office.alice, 486);
  });

  check("releasing a call that rings cancels the callee", async (office) => {
    const { alice } = office;
    const [log, bob] = [
      await watch(office, { Alerting: (call) => call.release("no-answer") }),
      await office.phone("bob"),
    ];
    invite(alice, bob.uri);
    await isCancelled(bob, await rings(alice, bob));
    await fails(alice, 408);
    assert.equal(log.at(-1), "Failed no-answer");
  });

  check("releasing an answered call sends each party a BYE of its own dialog", async (office) => {
    const { runtime, alice } = office;
    await office.subscribers.create("bob@localhost", { Password: "secret" });
    const bob = office.peer("bob", { ...OUTSIDE, sentBy: "10.0.0.9:5060" });
    await bob.register({ password: "secret" });
    const log = await watch(office, { after: [60_000, (call) => call.release()] });
    invite(alice, bob.uri);
    const { offer, answer } = await answers(alice, bob);
    const last = [
      (await exchange(bob, offer, alice, "INFO", { headers: { CSeq: "50 INFO" } })).request,
      (await exchange(alice, answer, bob, "INFO", { headers: { CSeq: "70 INFO" } })).request,
    ];
    await runtime.advance(60_000);
    for (const [index, party] of [alice, bob].entries()) {
      const [bye, { callId, from, to, sequence }] = [await party.nextRequest("BYE"), last[index]];
      assert.deepEqual([bye.callId, bye.from.tag, bye.to.tag, bye.sequence], [callId, from.tag, to.tag, sequence + 1]);
      party.respond(bye, 200);
    }
    assert.deepEqual(log.slice(1), ["Answered", "Ended"]);
  });

  check("a call that is released as it is answered ends for both parties", async (office) => {
    const { alice } = office;
    const [log, bob] = [await watch(office, { Answered: (call) => call.release() }), await office.phone("bob")];
    invite(alice, bob.uri);
    bob.respond(await bob.nextRequest("INVITE"), 200);
    alice.ack(await alice.nextResponse(200));
    alice.respond(await alice.nextRequest("BYE"), 200);
    const requests = await bob.takeAll();
    assert.deepEqual(requests.map(({ method }) => method).sort(), ["ACK", "BYE"]);
    bob.respond(requests.find(({ method }) => method === "BYE") as never, 200);
    assert.equal(log.at(-1), "Ended");
  });
}

scenario("a call through the B2BUA ends when its caller has forgotten it", { services: [B2BUA] }, async (office) => {
  const { alice } = office;
  const [log, bob] = [await watch(office), await office.phone("bob")];
  invite(alice, bob.uri);
  await exchange(bob, (await answers(alice, bob)).offer, alice, "INFO", {}, { status: 481 });
  bob.respond(await bob.nextRequest("BYE"), 200);
  assert.equal(log.at(-1), "Ended");
});

scenario("a call that spirals through the Proxy is one call", { services: [Proxy] }, async (office) => {
  const [log, carol] = [await watch(office), await office.phone("carol")];
  await office.peer("bob").register({ headers: { Contact: `<${carol.uri}>` } });
  invite(office.alice, "sip:bob@localhost");
  await talks(office.alice, carol);
  assert.deepEqual(log.slice(1), ["Answered", "Ended"]);
});

scenario("each way to write a party gives one address", {}, async (office) => {
  const log = await watch(office, { Offered: (call) => call.release() });
  const addresses: Record<string, Address> = {
    "sip:1111@localhost;user=phone": "E.164:1111",
    "sip:%2B1-555-0100@localhost;user=phone": "E.164:+15550100",
    "tel:+1-555-0100": "E.164:+15550100",
    "sip:%62ob@LocalHost:5060;transport=udp": "SIP:sip:bob@localhost",
    "sips:bob:password@localhost": "SIP:sip:bob@localhost",
    "sip:a%20b@localhost": "SIP:sip:a%20b@localhost",
    "sip:1111@Example.org:5070;transport=tcp": "SIP:sip:1111@example.org:5070",
    "sips:bob@[2001:db8::5]": "SIP:sips:bob@[2001:db8::5]",
    "urn:service:sos": "URI:urn:service:sos",
  };
  for (const [uri, address] of Object.entries(addresses)) {
    invite(office.alice, uri, { From: "<sip:+4420@Example.net>;tag=1" });
    await fails(office.alice, 403);
    assert.equal(log.at(-2), `Offered E.164:+4420 ${address}`);
  }
});

scenario("a route to an address that SIP lacks throws, and the call goes on", { services: [Proxy] }, async (office) => {
  const bob = await office.phone("bob");
  const log = await watch(office, {
    Offered(call) {
      for (const to of ["IMSI:1", "E.164:one", "SIP:bob"] as const) {
        assert.throws(() => call.route(to), /its provider has no such address/);
      }
    },
  });
  invite(office.alice, bob.uri);
  await talks(office.alice, bob);
  assert.equal(log.length, 3);
});

scenario("with no service for it, call control keeps nothing of a call", { services: [Proxy] }, async (office) => {
  const { runtime, alice } = office;
  const bob = await office.phone("bob");
  await runtime.addAdaptor("call-control", SipCallControl);
  await assert.rejects(runtime.addAdaptor("second", SipCallControl), /Another entity controls the calls of sip/);
  invite(alice, bob.uri);
  const { answer } = await answers(alice, bob);
  // The registration, and the call that the Proxy follows.
  assert.equal(runtime.census().activities, 2);
  await exchange(alice, answer, bob, "BYE");
});

scenario("a stranger's call that is routed to a tel: URI reaches the gateway", {
  services: [[Proxy, { Gateway: "sip:203.0.113.5" }]],
}, async (office) => {
  const stranger = office.peer("eve@example.net", OUTSIDE);
  const gateway = office.peer("gateway", { address: "203.0.113.5", port: 5060 });
  await watch(office, { Offered: (call) => call.route("URI:tel:+15550199") });
  invite(stranger, "sip:1111@localhost");
  assert.equal((await talks(stranger, gateway)).offer.uri.user, "+15550199");
});
