import assert from "node:assert/strict";
import { simulateCalls } from "ceratops/call-control";
import type { TestRuntime } from "ceratops/testing";
import { TestBed } from "../../../facilities/testing/test_runtime.ts";
import { Inspector } from "../../../management/housekeeping/inspector.ts";
import { sweepActivities } from "../../../management/housekeeping/removal.ts";
import { B2BUA } from "../../../services/b2bua.ts";
import { CallDuration } from "../../../services/call_duration.ts";
import { Proxy } from "../../../services/proxy.ts";
import { answers, invite, refuses, rings, scenario } from "../../services/office.ts";

function descriptionsIn(bed: TestRuntime) {
  const { runtime } = (bed as TestBed).platform;
  const inspector = new Inspector(runtime, 1);
  return runtime.adaptors.list().flatMap(({ host }) => [...host.activities.values()])
    .map((activity) => inspector.activityRow(activity).description);
}

Deno.test("a call is described by its state and parties", async () => {
  await using bed = await TestBed.start();
  const network = await simulateCalls(bed);
  await bed.deploy(CallDuration);
  await (await network.dial("E.164:1", "E.164:2")).answer();
  assert.deepEqual(descriptionsIn(bed), ["call (answered) from E.164:1 to E.164:2"]);
});

Deno.test("an event that no SBB handles is processed, and invokes none", async () => {
  await using bed = await TestBed.start();
  const network = await simulateCalls(bed);
  await bed.deploy(CallDuration);
  const { runtime } = (bed as TestBed).platform;
  const counts = () =>
    runtime.adaptors.list().flatMap(({ host }) => [...host.activities.values()])
      .map((activity) => new Inspector(runtime, 1).activityInfo(activity))
      .map(({ eventsProcessed, sbbsInvoked }) => [eventsProcessed, sbbsInvoked]);
  const call = await network.dial("E.164:1", "E.164:2");
  assert.deepEqual(counts(), [[1, 0]]);
  await call.answer();
  assert.deepEqual(counts(), [[2, 1]]);
});

scenario("a SIP request is described with no password", { services: [Proxy] }, async ({ runtime, alice, phone }) => {
  const bob = await phone("bob");
  const { callId } = invite(alice, bob.uri, { To: "<sip:bob:hunter2@localhost>" });
  const offer = await rings(alice, bob);
  assert.deepEqual(descriptionsIn(runtime), [
    `INVITE from ${alice.uri} to sip:bob@localhost, Call-ID ${callId}`,
    "branch of a proxied request",
    `proxied call, Call-ID ${callId}`,
  ]);
  await refuses(bob, 486, offer);
  alice.ack(await alice.nextResponse(486));
});

scenario("SIP dialogs are described, and removing them hangs up", { services: [B2BUA] }, async (office) => {
  const { runtime, alice, phone } = office;
  const bob = await phone("bob");
  const sent = invite(alice, bob.uri);
  const { offer } = await answers(alice, bob, await rings(alice, bob));
  await runtime.settle();
  assert.deepEqual(descriptionsIn(runtime), [
    `dialog as callee (confirmed) from ${alice.uri} to ${bob.uri}, Call-ID ${sent.callId}`,
    `dialog as caller (confirmed) from ${alice.uri} to ${bob.uri}, Call-ID ${offer.callId}`,
  ]);
  sweepActivities((runtime as TestBed).platform.runtime.adaptors.get("sip").host, 2000);
  for (const peer of [alice, bob]) peer.respond(await peer.nextRequest("BYE"), 200);
});
