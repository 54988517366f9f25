// Real messages, damaged at random from a seed.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import type { SipMessage } from "ceratops/sip";
import type { Datagram, SipPeer } from "ceratops/sip/testing";
import { parseMessage } from "../../../../adaptors/sip/message/parser.ts";
import { seededRandom } from "../../../../facilities/testing/seeded_random.ts";
import { CARRIERS, hangUp, PASSWORD, type Rig, startRig, withSdp } from "../rig.ts";

const PIECES = [
  ...'<>";,:@=%\\ \t\0\r\n\xff[]?*~.-0',
  ...[
    "\r\n",
    "\r\n ",
    "\r\n\r\n",
    "%0d%0a",
    "%",
    ";tag",
    ";tag=x",
    ";lr",
    ";maddr=",
    ";transport=tls",
    ";expires=",
    ";q=9",
  ],
  ...["99999999999999999999", "-1", "sips:", "tel:", "[::1]", "__proto__", "constructor", '"\\\0"', "\xc3\x28"],
];
const LINES = [
  ...[
    "Route: <sip:127.0.0.1;lr;f=~~>",
    "Route: <tel:1>",
    "Record-Route: <tel:1>",
    "Record-Route: x",
    "Contact: *",
    "Contact:",
  ],
  ...[
    "Require: 100rel",
    "RSeq: 1",
    "RAck: 1 1 INVITE",
    "Require: x\xff",
    "Proxy-Require: ,",
    "Session-Expires: 0",
    "Min-SE: 9999999",
  ],
  ...[
    "Expires: 0",
    "Event: refer",
    "Subscription-State: terminated",
    "Path: <sip:[::1];lr>",
    "Via: ",
    "Content-Type: multipart/x",
  ],
];
const STARTS = ["100", "180", "183", "200", "302", "401", "422", "481", "487", "491", "503", "603"];

function mutate(wire: string, random: () => number) {
  const below = (limit: number) => Math.floor(random() * limit);
  const pick = (items: string[]) => items[below(items.length)];
  do {
    const [at, lines] = [below(wire.length), wire.split("\r\n")];
    const line = 1 + below(Math.max(lines.indexOf("") - 1, 0));
    wire = [
      () => wire.slice(0, at) + pick(PIECES) + wire.slice(at),
      () => wire.slice(0, at) + pick(PIECES) + wire.slice(at + 1 + below(8)),
      () => wire.slice(0, at) + String.fromCharCode(below(256)) + wire.slice(at + 1),
      () => wire.slice(0, at) + wire.slice(at + below(random() < 0.9 ? 20 : 2000)),
      () => lines.toSpliced(line, 1).join("\r\n"),
      () => lines.toSpliced(line, 0, pick(lines)).join("\r\n"),
      () => lines.toSpliced(line, 0, pick(LINES)).join("\r\n"),
      () => lines.with(line % lines.length, lines[line % lines.length] + pick(PIECES)).join("\r\n"),
      () => wire.replace(/^SIP\/2.0 \d+/, `SIP/2.0 ${pick(STARTS)}`),
    ][below(9)]();
  } while (random() < 0.4);
  return wire;
}

/** A registration and a call with most things in it. It throws once a damaged message has led it astray. */
async function converse(rig: Rig, carol: SipPeer, bob: SipPeer) {
  const timer = { Supported: "100rel, timer", "Session-Expires": "90;refresher=uas" };
  await carol.register({ password: PASSWORD, headers: { Contact: `"Carol" <${carol.contact};ob>;q=0.5;expires=60` } });
  await bob.register({ headers: { Expires: 60 } });
  carol.request("INVITE", bob.uri, { ...withSdp("carol"), headers: timer });
  const invite = await bob.nextRequest("INVITE");
  bob.respond(invite, 183, { ...withSdp("bob"), headers: { Require: "100rel", RSeq: 1 } });
  carol.inDialog(await carol.nextResponse(183), "PRACK");
  bob.respond(await bob.nextRequest("PRACK"), 200);
  await carol.nextResponse(200);
  bob.respond(invite, 200, { headers: timer });
  const ok = await carol.nextResponse(200);
  carol.ack(ok);
  await bob.nextRequest("ACK");
  carol.inDialog(ok, "REFER", { headers: { "Refer-To": "<sip:x@localhost>" } });
  bob.respond(await bob.nextRequest("REFER"), 202);
  await carol.nextResponse(202);
  bob.inDialog(invite, "NOTIFY", { headers: { Event: "refer;id=3", "Subscription-State": "active;expires=60" } });
  carol.respond(await carol.nextRequest("NOTIFY"), 200);
  await bob.nextResponse(200);
  bob.inDialog(invite, "INVITE");
  carol.respond(await carol.nextRequest("INVITE"), 200, withSdp("carol", 2));
  bob.ack(await bob.nextResponse(200), withSdp("bob", 2));
  await carol.nextRequest("ACK");
  await hangUp(carol, ok, bob);
  const second = bob.request("INVITE", carol.uri);
  carol.respond(await carol.nextRequest("INVITE"), 180);
  await bob.nextResponse(180);
  bob.cancel(second);
  await rig.runtime.settle();
}

const peersOf = (rig: Rig, n: number) =>
  [rig.peer("carol", { address: `203.0.${n >> 8}.${n & 255}` }), rig.peer(`bob${n}`)] as const;

async function recordConversation(rig: Rig) {
  const wires: string[] = [];
  rig.network.onDatagram = ({ from, text }) => (from.port !== 5060 && wires.push(text), [0]);
  await converse(rig, ...peersOf(rig, 0));
  return wires;
}

function readAll(message: SipMessage) {
  for (const name of ["Contact", "Route", "Record-Route", "Path", "From", "To"]) {
    for (const address of message.addresses(name) ?? []) {
      assert.ok(address.uri.equals(address.uri));
      assert.doesNotMatch(`${address.without("tag")}${address.displayName}${address.uri}`, /[\r\n]/);
    }
  }
}

Deno.test("the parser never throws on a damaged message, and what it accepts it writes back in a form that it accepts", async () => {
  await using rig = await startRig({ services: CARRIERS.Proxy });
  const [wires, random] = [await recordConversation(rig), seededRandom(4475)];
  let accepted = 0;
  for (let i = 0; i < 50_000; i++) {
    const wire = mutate(wires[i % wires.length], random);
    const { message } = parseMessage(wire);
    if (message === null) continue;
    accepted++;
    readAll(message);
    assert.equal(parseMessage(message.toWire()).message?.toWire(), message.toWire(), JSON.stringify(wire));
  }
  assert.ok(accepted > 10_000 && accepted < 40_000, `${accepted} were accepted`);
});

for (const [carrier, services] of Object.entries(CARRIERS)) {
  Deno.test(`${carrier}: a damaged message at any step of a call breaks nothing, and leaves nothing behind`, async () => {
    const seed = 5118;
    await using rig = await startRig({ services, seed, settings: { activityMaxIdle: 300_000 } });
    const [steps, random] = [(await recordConversation(rig)).length, seededRandom(seed)];
    let whole = 0;
    for (let round = 1; round <= 1500; round++) {
      const peers = peersOf(rig, round);
      let [step, damaged] = [0, ""];
      const broken: string[] = [];
      rig.network.onDatagram = ({ from, text }: Datagram) => {
        // A response echoes what was wrong with its request, but a request of ours must be sound.
        if (from.port === 5060 && !text.startsWith("SIP/") && parseMessage(text).message === null) broken.push(text);
        if (from.port === 5060 || step++ !== round % steps) return [0];
        peers.find(({ port }) => port === from.port)!.send(Buffer.from(damaged = mutate(text, random), "latin1"));
        return [];
      };
      await converse(rig, ...peers).then(() => whole++, () => {});
      const faults = rig.runtime.traces.filter(({ error, level }) =>
        level === "severe" || (level === "warning" && error !== null)
      );
      assert.deepEqual(
        [...faults, ...broken],
        [],
        `Round ${round} of seed ${seed}: ${JSON.stringify(damaged)} led to ${Deno.inspect([...faults, ...broken])}`,
      );
      for (const peer of peers) peer.close();
      await rig.advance(2000);
    }
    assert.ok(whole > 150 && whole < 1350, `${whole} calls went through`);
    // A proxied call that the damage left with no BYE is kept for MaxCallDuration.
    await rig.assertNothingLeft(carrier === "Proxy" ? 86_400_000 : 4_000_000);
  });
}
