// Many calls at once, with crossing re-INVITEs and BYEs, while nodes come and go.

import assert from "node:assert/strict";
import { SipCluster } from "../../../support/sip_cluster.ts";
import { Party, Phone } from "../robustness/phone.ts";

const CALLS = 40;
const SEEDS = 2;

async function play(seed: number, fate: "killed" | "stopped") {
  const cluster = await SipCluster.start({ seed, transports: "udp" });
  const { world, network, nodes } = cluster;
  network.dispatch = ({ text }) => {
    if (text.startsWith("SIP/")) return /^Via: \S+ ([\d.]+)/m.exec(text)![1];
    const serving = nodes.filter(({ serves }) => serves);
    // The repeats of an INVITE follow it, as they do through a proxy.
    const call = Number(/^Call-ID: call(\d+)/m.exec(text)?.[1]);
    if (/^To: .*;tag=/m.test(text)) return serving[world.below(serving.length)].address;
    if (!first.get(call)?.serves) first.set(call, serving[call % serving.length]);
    return first.get(call)!.address;
  };
  const first = new Map<number, typeof nodes[number]>();
  const log: string[] = [];
  network.onDatagram = ({ from, to, text }) => {
    const [callId, sequence] = [/^Call-ID: (.*)/m, /^CSeq: (.*)/m].map((header) => header.exec(text)![1]);
    const line = text.slice(0, text.indexOf("\r"));
    log.push(`${callId} at ${world.clock.elapsed()}, ${from.address} to ${to.address}: ${line} (${sequence})`);
    return [5];
  };
  const after = (delay: number, action: () => void) => world.after(Math.round(delay), action);
  const surroundings = { network, random: world.random, after };
  const [alice, bob] = [new Phone(surroundings, "caller", 7001), new Phone(surroundings, "callee", 7002)];
  const callers = Array.from({ length: CALLS }, () => new Party());
  const callees: Party[][] = callers.map(() => []);
  const talk = (phone: Phone, party: Party, hangsUp: boolean) => {
    party.onEstablished = () => {
      for (let i = 0; i < 3; i++) world.after(100 + world.below(14_000), () => phone.reinvite(party));
      // Late enough for a 2xx with no ACK to have ended the call first.
      if (hangsUp) world.after(65_000, () => phone.hangUp(party));
    };
  };
  bob.onCall = ({ from }) => {
    const [party, number] = [new Party(), Number(from.uri.user)];
    callees[number].push(party);
    talk(bob, party, number % 2 === 1);
    world.after(world.below(100), () => party.answer(200));
    return party;
  };
  for (const [number, party] of callers.entries()) {
    talk(alice, party, number % 2 === 0);
    world.after(world.below(5000), () => alice.dial(party, bob.contact, number));
  }

  for (const node of nodes.slice()) {
    await cluster.advance(2000 + world.below(1000));
    if (fate === "stopped") await cluster.run(node.stop());
    else {
      node.kill();
      await cluster.advance(3000);
    }
    await cluster.add(node.id);
  }
  await cluster.advance(100_000);

  const records = Map.groupBy(cluster.records.filter(({ answer }) => answer !== undefined), ({ callId }) => callId);
  for (const [number, caller] of callers.entries()) {
    const callee = callees[number].at(-1);
    const own = log.filter((line) => [caller, ...callees[number]].some(({ callId }) => line.startsWith(`${callId} `)));
    const context = `Call ${number} of seed ${seed}:\n${own.join("\n")}`;
    if (fate === "killed" && caller.status === 503) continue;
    const [ends, cause] = number % 2 === 0 ? [["sent BYE", "got BYE"], "CALLER"] : [["got BYE", "sent BYE"], "CALLEE"];
    assert.deepEqual([caller.ended, callee?.ended], ends, context);
    assert.deepEqual(records.get(caller.callId)?.map((record) => record.cause), [cause], context);
  }
  assert.ok(callers.filter(({ status }) => status === 200).length > CALLS - 5);
  assert.deepEqual([...alice.faults, ...bob.faults], []);
  cluster.assertClean(`with seed ${seed}`);
}

for (const fate of ["stopped", "killed"] as const) {
  Deno.test(`no established call is lost when each node in turn is ${fate} and started again`, async () => {
    for (let seed = 1; seed <= SEEDS; seed++) await play(seed, fate);
  });
}
