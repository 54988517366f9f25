// What holds for the record of a call, whichever service carries it.

import assert from "node:assert/strict";
import { CeratopsError, defineSbb, defineService, initial, link, on, TimerFired } from "ceratops";
import { Call, CallControl, SipCallControl } from "ceratops/call-control";
import { Cdr } from "ceratops/cdr";
import { B2BUA, CallForwarding, FindMeFollowMe, FMFM_SUBSCRIBERS, FollowMeSpec, Proxy } from "ceratops/services";
import { SUBSCRIBERS, SubscriberSpec } from "ceratops/services";
import { addSipAdaptor } from "ceratops/sip/testing";
import { startTestRuntime } from "ceratops/testing";
import type { TestBed } from "../../../facilities/testing/test_runtime.ts";
import { FIRST_TABLES } from "../../../services/bundled.ts";
import {
  answers,
  exchange,
  fails,
  invite,
  isCancelled,
  type Office,
  OUTSIDE,
  refuses,
  rings,
  scenario,
  talks,
} from "../office.ts";
import { billed, records } from "./ledger.ts";

const CutOff = defineService({
  root: defineSbb({
    id: { name: "CutOff", vendor: "Test", version: "1.0" },
    uses: { calls: link(CallControl, "call-control") },
    state: () => ({ call: "" }),
    on: [
      initial(Call.Answered, { by: "activity" }, (sbb, call, activity) => {
        sbb.state.call = call.id;
        activity.setTimer({ after: 7000 });
      }),
      on(TimerFired, (sbb) => sbb.uses.calls.call(sbb.state.call)?.release()),
    ],
  }),
});

for (const carrier of [Proxy, B2BUA]) {
  const { name } = carrier.id;
  /** It looks at the records only after every timer has run out, so that a second one would show. */
  const bills = (title: string, expected: unknown[][], play: (office: Office) => Promise<unknown>) =>
    scenario(`${name}: ${title}`, { services: [...new Set([Proxy, carrier])] }, async (office) => {
      await play(office);
      await office.runtime.advance(90_000_000);
      assert.deepEqual(await billed(office), expected);
    });

  bills("an answered call gets its whole record when it ends", [[200, "CALLER", 60_000]], async (office) => {
    const { runtime, alice } = office;
    const bob = await office.phone("bob");
    const start = runtime.now();
    const { callId } = invite(alice, bob.uri, {
      From: '"Alice" <sip:alice:secret@localhost>;tag=a',
      To: "<sip:someone-else@localhost>",
    });
    const offer = await rings(alice, bob);
    await runtime.advance(3000);
    const { answer } = await answers(alice, bob, offer);
    await runtime.advance(60_000);
    assert.deepEqual(await records(office), []);
    await exchange(alice, answer, bob, "BYE");
    assert.deepEqual(await records(office), [{
      callId,
      caller: "sip:alice@localhost",
      callee: bob.uri,
      dialled: bob.uri,
      start,
      answer: start + 3000,
      end: start + 63_000,
      status: 200,
      cause: "CALLER",
      source: "127.0.0.1",
      service: name,
    }]);
  });

  bills("the callee hangs up, after a re-INVITE", [[200, "CALLEE", 5000]], async ({ runtime, alice, phone }) => {
    const bob = await phone("bob");
    invite(alice, bob.uri);
    const { offer, answer } = await answers(alice, bob);
    alice.ack((await exchange(alice, answer, bob, "INVITE", {}, { status: 488 })).response);
    await bob.nextRequest("ACK");
    await runtime.advance(5000);
    await exchange(bob, offer, alice, "BYE");
  });

  bills("repeated and crossing BYEs end a call once", [[200, "CALLER", 0]], async ({ alice, phone }) => {
    const bob = await phone("bob");
    invite(alice, bob.uri);
    const { offer, answer } = await answers(alice, bob);
    const bye = alice.inDialog(answer, "BYE");
    alice.send(String(bye));
    bob.inDialog(offer, "BYE");
    for (const party of [bob, alice]) {
      for (const message of await party.takeAll()) if ("uri" in message) party.respond(message, 200);
    }
    alice.send(String(bye));
    for (const party of [bob, alice]) await party.takeAll();
  });

  bills("a refusal has the status that the caller got", [486, 500, 404].map((s) => [s, "UNANSWERED"]), async (o) => {
    const bob = await o.phone("bob");
    for (const [given, got] of [[486, 486], [503, 500]]) {
      invite(o.alice, bob.uri);
      await refuses(bob, given);
      await fails(o.alice, got);
    }
    invite(o.alice, "sip:nobody@localhost");
    await fails(o.alice, 404);
  });

  bills("a cancelled call", [[487, "UNANSWERED"]], async ({ alice, phone }) => {
    const bob = await phone("bob");
    const request = invite(alice, bob.uri);
    const offer = await rings(alice, bob);
    alice.cancel(request);
    await alice.nextResponse(200, "CANCEL");
    await isCancelled(bob, offer);
    await fails(alice, 487);
  });

  bills("a call that times out", [[408, "UNANSWERED"]], async ({ runtime, alice, phone }) => {
    const bob = await phone("bob");
    invite(alice, bob.uri);
    await runtime.advance(32_000);
    await fails(alice, 408);
    await bob.takeAll();
  });

  bills("a forked call is one call", [[200, "CALLER", 0]], async ({ alice, phone }) => {
    const phones = [await phone("bob"), await phone("bob"), await phone("bob")];
    invite(alice, "sip:bob@localhost");
    await refuses(phones[0], 486);
    const offers = [await rings(alice, phones[1]), await rings(alice, phones[2])];
    await talks(alice, phones[1], offers[0]);
    await isCancelled(phones[2], offers[1]);
  });

  bills("a challenge and its retry are one call, with the proved identity", [[200, "CALLER", 0]], async (office) => {
    await office.subscribers.create("carol@localhost", { Password: "pw" });
    const carol = office.peer("carol", OUTSIDE);
    const far = office.peer("dave@example.net", { address: "203.0.113.9" });
    invite(carol, far.contact);
    carol.answerChallenge(await fails(carol, 407), "pw");
    await talks(carol, far);
    const [{ identity, source }] = await records(office);
    assert.deepEqual([identity, source], ["carol@localhost", OUTSIDE.address]);
  });

  bills("a callee's challenge is no call either", [[200, "CALLER", 0]], async ({ alice, phone }) => {
    const bob = await phone("bob");
    invite(alice, bob.uri);
    await refuses(bob, 401, undefined, { headers: { "WWW-Authenticate": 'Digest realm="far", nonce="1"' } });
    alice.answerChallenge(await fails(alice, 401), "pw");
    await talks(alice, bob);
  });

  // RFC 4028 §10: a user agent hangs up a little before the time at which a proxy forgets the session.
  bills("a session that expires", [[200, "EXPIRED", carrier === Proxy ? 90_000 : 60_000]], async (office) => {
    const { runtime, alice } = office;
    const bob = await office.phone("bob");
    invite(alice, bob.uri, { "Supported": "timer", "Session-Expires": 90 });
    await answers(alice, bob, undefined, carrier === Proxy ? { "Session-Expires": "90;refresher=uac" } : {});
    await runtime.advance(60_000);
    if (carrier === B2BUA) { for (const party of [alice, bob]) party.respond(await party.nextRequest("BYE"), 200); }
  });

  bills("a call that call control cuts off", [[200, "RELEASED", 7000]], async ({ runtime, alice, phone }) => {
    await runtime.addAdaptor("call-control", SipCallControl);
    await runtime.deploy(CutOff);
    const bob = await phone("bob");
    invite(alice, bob.uri);
    await answers(alice, bob);
    await runtime.advance(7000);
    for (const party of [alice, bob]) party.respond(await party.nextRequest("BYE"), 200);
  });

  bills("a forwarded call names both numbers", [[200, "CALLER", 0]], async (office) => {
    const { spec, name, profiles } = FIRST_TABLES[2];
    await office.runtime.addAdaptor("call-control", SipCallControl);
    await office.runtime.createTable(spec, name, profiles);
    await office.runtime.deploy(CallForwarding);
    const other = await office.phone("2222");
    invite(office.alice, "sip:1111@localhost");
    await talks(office.alice, other);
    const [{ dialled, callee }] = await records(office);
    assert.deepEqual([dialled, callee], ["sip:1111@localhost", "sip:2222@localhost"]);
  });

  bills("FindMeFollowMe records its own calls", [[200, "CALLER", 0], [480, "UNANSWERED"]], async (office) => {
    await office.runtime.createTable(FollowMeSpec, FMFM_SUBSCRIBERS, {
      "bob@localhost": { BackupAddresses: ["sip:carol@localhost"] },
      "dave@localhost": {},
    });
    await office.runtime.deploy(FindMeFollowMe);
    const [bob, carol] = [await office.phone("bob"), await office.phone("carol")];
    invite(office.alice, bob.uri);
    await refuses(bob, 486);
    await talks(office.alice, carol);
    invite(office.alice, "sip:dave@localhost");
    await fails(office.alice, 480);
    assert.deepEqual((await records(office)).map(({ service }) => service), ["FindMeFollowMe", "FindMeFollowMe"]);
  });

  for (const follows of [false, true]) {
    const title = `a call that the node sends to itself${follows ? " from FindMeFollowMe" : ""} is one call`;
    bills(title, [[200, "CALLER", 4000]], async ({ runtime, alice, peer, phone }) => {
      if (follows) {
        await runtime.createTable(FollowMeSpec, FMFM_SUBSCRIBERS, { "desk@localhost": {} });
        await runtime.deploy(FindMeFollowMe);
      }
      const bob = await phone("bob");
      await peer("desk").register({ headers: { Contact: "<sip:bob@localhost:5060>" } });
      invite(alice, "sip:desk@localhost");
      const { answer } = await answers(alice, bob);
      await runtime.advance(4000);
      await exchange(alice, answer, bob, "BYE");
    });
  }

  bills("a call outlasts its service's deactivation", [[200, "CALLER", 1000]], async ({ runtime, alice, phone }) => {
    const bob = await phone("bob");
    invite(alice, bob.uri);
    const { answer } = await answers(alice, bob);
    await runtime.deactivate(carrier);
    await runtime.advance(1000);
    await exchange(alice, answer, bob, "BYE");
  });

  bills("a call whose entity is removed is billed so far", [[200, "INTERRUPTED", 2000]], async (office) => {
    const { runtime, alice } = office;
    const bob = await office.phone("bob");
    invite(alice, bob.uri);
    const { answer } = await answers(alice, bob);
    await runtime.advance(2000);
    (runtime as TestBed).platform.runtime.services.list().find(({ key }) => key === carrier.key)!.removeTrees();
    await runtime.settle();
    if (carrier === Proxy) await exchange(alice, answer, bob, "BYE");
    else for (const party of [alice, bob]) party.respond(await party.nextRequest("BYE"), 200);
  });

  bills("other requests get no record", [], async ({ alice, phone }) => {
    const bob = await phone("bob");
    alice.request("MESSAGE", bob.uri);
    bob.respond(await bob.nextRequest("MESSAGE"), 200);
    await alice.nextResponse(200);
  });

  Deno.test(`${name}: a call goes on when its record is refused, which is logged in full`, async () => {
    await using runtime = await startTestRuntime({ allowErrors: true });
    const network = await addSipAdaptor(runtime);
    const refuse = () => {
      throw new CeratopsError("not-found", "There is no default stream");
    };
    await runtime.stubLink("cdr", Cdr, () => ({ write: refuse, writeNow: refuse, isOperational: () => false }));
    await runtime.createTable(SubscriberSpec, SUBSCRIBERS);
    await runtime.deploy(carrier);
    const [alice, bob] = [network.peer("alice"), network.peer("bob")];
    const { callId } = invite(alice, bob.contact);
    await talks(alice, bob);
    const logged = runtime.traces.filter(({ level }) => level === "severe").map(({ message }) => message);
    assert.equal(logged.length, 1);
    assert.match(logged[0], new RegExp(`"call_id":"${callId}".*"end_cause":"CALLER".*no default stream`));
  });
}
