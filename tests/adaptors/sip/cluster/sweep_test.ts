// One call through a replicated B2BUA, with its node struck at each step in turn.

import assert from "node:assert/strict";
import { SipCluster, type SipNode } from "../../../support/sip_cluster.ts";
import { Party, Phone } from "../robustness/phone.ts";

interface Story {
  hangsUp: "caller" | "callee";
  /** Which of the nodes that serve gets the requests inside the dialog. */
  entry: "first" | "last";
  /** Whether responses go through the balancer too, and not to the node in their Via. */
  balancesResponses?: boolean;
}

type Blow = (node: SipNode) => void;

/** Plays the call, and strikes the first node at step `at`. A step is either side of a write, or of a datagram. */
async function play({ hangsUp, entry, balancesResponses }: Story, at: number, blow: Blow) {
  const cluster = await SipCluster.start({ transports: "udp" });
  const { world, network, nodes } = cluster;
  const steps: string[] = [];
  const step = (what: string) => {
    if (steps.push(cluster.records.length === 0 ? what : `filed, ${what}`) - 1 === at) blow(nodes[0]);
  };
  const write = world.sessions.write.bind(world.sessions);
  world.sessions.write = async (epoch, changes) => {
    step("before a write");
    const lost = await write(epoch, changes);
    const hasRecord = changes.some(({ body }) => body?.includes("call_id"));
    step(hasRecord ? "after a write" : "after a write with no record");
    return lost;
  };
  network.dispatch = ({ text }) => {
    const serving = nodes.filter(({ serves }) => serves);
    if (text.startsWith("SIP/") && !balancesResponses) return /^Via: \S+ ([\d.]+)/m.exec(text)![1];
    const inDialog = /^To: .*;tag=/m.test(text) && !/^ACK [^]*branch=z9hG4bKcaller\d+\r/.test(text);
    return serving.at(inDialog && entry === "last" ? -1 : 0)!.address;
  };
  const log: string[] = [];
  network.onDatagram = ({ from, to, text }) => {
    const what = `${text.slice(0, text.indexOf("\r"))} (${/^CSeq: (.*)/m.exec(text)![1]})`;
    step(`before ${what}`);
    if (nodes.some(({ address, alive }) => address === from.address && !alive)) return [];
    log.push(`${world.clock.elapsed()} ${from.address}:${from.port} > ${to.address}:${to.port} ${what}`);
    world.after(2, () => queueMicrotask(() => step(`after ${what}`)));
    return [2];
  };

  const surroundings = { network, random: world.random, after: world.after.bind(world) };
  const [alice, bob] = [new Phone(surroundings, "caller", 7001), new Phone(surroundings, "callee", 7002)];
  const caller = new Party();
  const callees: Party[] = [];
  bob.onCall = () => {
    const party = new Party();
    world.after(300, () => party.answer(200));
    return callees[callees.push(party) - 1];
  };
  const until = async (done: () => boolean, limit = 40_000) => {
    for (let spent = 0; !done() && spent < limit; spent += 250) await cluster.advance(250);
  };
  alice.dial(caller, bob.contact, 1);
  await until(() => caller.status !== null);
  const callee = callees.at(-1)!;
  const context = () => `at step ${at}, ${steps[at]}:\n${log.join("\n")}`;
  if (caller.status === 200) {
    alice.reinvite(caller);
    await until(() => caller.changes.length === 1);
    bob.reinvite(callee);
    await until(() => caller.changes.length >= 2 && !callee.inviting);
    // A 2xx that has had no ACK would end the call within this time.
    await until(() => caller.unacknowledged.size + callee.unacknowledged.size === 0);
    assert.ok(caller.inSession && callee.inSession, `The call is lost ${context()}`);
    for (const { changes } of [caller, callee]) {
      assert.deepEqual([...new Set(changes)], ["caller", "callee"], context());
    }
    if (hangsUp === "caller") alice.hangUp(caller);
    else bob.hangUp(callee);
    await until(() => !caller.inSession && !callee.inSession, 8000);
    const ends = hangsUp === "caller" ? ["sent BYE", "got BYE"] : ["got BYE", "sent BYE"];
    assert.deepEqual([caller.ended, callee.ended], ends, context());
  } else {
    assert.equal(caller.status, 503, context());
  }
  await cluster.advance(6000);
  const busy = () => nodes.some(({ alive, platform }) => alive && platform.runtime.census().activities > 0);
  await until(() => !busy() && !callees.some(({ inSession }) => inSession));
  assert.ok(callees.every(({ status, inSession }) => status !== null && !inSession), `A callee is left ${context()}`);
  assert.deepEqual([...alice.faults, ...bob.faults], [], context());
  cluster.assertClean(context());
  return { steps, caller, records: cluster.records, context: context() };
}

const STORIES: Story[] = [
  { hangsUp: "caller", entry: "first" },
  { hangsUp: "callee", entry: "last" },
  { hangsUp: "caller", entry: "last", balancesResponses: true },
];

const BLOWS: Record<string, Blow> = {
  "is killed": (node) => node.kill(),
  "is paused past its lease": (node) => node.host.pause(5000),
  "hands over and stops": (node) => void node.stop(),
};

for (const [fate, blow] of Object.entries(BLOWS)) {
  for (const story of fate === "is killed" ? STORIES : STORIES.slice(1, 2)) {
    Deno.test(`a call that has its 200 survives if its node ${fate} at any step: ${JSON.stringify(story)}`, async () => {
      const { steps } = await play(story, -1, blow);
      const recordLeaves = steps.indexOf("after a write with no record");
      const filed = steps.findIndex((step) => step.startsWith("filed"));
      assert.ok(steps.length > 60 && recordLeaves > 0 && filed - recordLeaves <= 3);
      for (let at = 0; at < steps.length; at++) {
        const { caller, records, context } = await play(story, at, blow);
        const gentle = fate === "hands over and stops";
        if (gentle && at > 1) assert.equal(caller.status, 200, context);
        // The record leaves the session in one write, and is filed when the node hears that this is done.
        const inTheGap = !gentle && at >= recordLeaves - 1 && at < filed;
        const answered = records.filter(({ answer }) => answer !== undefined);
        if (caller.status !== 200) assert.ok(gentle || records.length >= 1, context);
        else if (inTheGap) assert.ok(answered.length <= 1, context);
        else {
          const summary = answered.map(({ status, cause }) => `${status} ${cause}`);
          assert.deepEqual(summary, [`200 ${story.hangsUp.toUpperCase()}`], context);
        }
      }
    });
  }
}
