import assert from "node:assert/strict";
import type { TestNetwork } from "../../../../adaptors/sip/testing/test_network.ts";
import { seededRandom } from "../../../../facilities/testing/seeded_random.ts";
import { chosenSeed } from "../../../support/chosen_seed.ts";
import { decode } from "../../../services/records/ledger.ts";
import { CARRIERS, startRig } from "../rig.ts";
import { Party, Phone } from "./phone.ts";

const SEED = chosenSeed() ?? 3261;
const CALLS = 10_000;
/** Milliseconds of virtual time in one step of the phones' clock. Two calls begin in each. */
const TICK = 10;
/** By then, every re-INVITE has had time for its retries. */
const SETTLED = 120_000;
const PLANS = ["answered", "changed", "cut short", "busy", "cancelled", "unanswered"] as const;

interface Call {
  readonly plan: typeof PLANS[number];
  readonly caller: Party;
  readonly callee: Party;
}

/** What is wrong with the way that a call ended, or null. */
function inconsistency({ plan, caller, callee }: Call) {
  if (caller.status === null || (callee.callId !== "" && callee.status === null)) return "it still rings";
  if (caller.inSession || callee.inSession) return "a party is left in the call";
  if (caller.status === 200 && callee.status !== 200) return "only the caller was connected";
  // The path of a 2xx and its ACK can lose every copy. Its sender then hangs up, and that is a proper end.
  if (caller.ended === "no ACK" || callee.ended === "no ACK") return null;
  const statuses = `${caller.status} ${callee.status}`;
  const allowed = { busy: /486 486/, unanswered: /408 487/, cancelled: /487 (487|200|null)|200 200/ }[plan as string] ??
    /200 200/;
  if (!allowed.test(statuses)) return `it ended with ${statuses}`;
  if (plan === "answered" || plan === "changed") {
    if ([caller.ended, callee.ended].sort().join() !== "got BYE,sent BYE") return "it did not end by one party's BYE";
    const expected = plan === "changed" ? "callee,caller" : "";
    if ([caller, callee].some(({ changes }) => changes.toSorted().join() !== expected)) return "its sessions differ";
  }
  return null;
}

for (const [carrier, services] of Object.entries(CARRIERS)) {
  Deno.test(`${carrier}: ${CALLS} calls end consistently on a network that drops, duplicates and reorders`, async () => {
    await using rig = await startRig({ services, seed: SEED });
    const random = seededRandom(SEED);
    const due = new Map<number, (() => void)[]>();
    let tick = 0;
    const after = (delay: number, action: () => void) => {
      const at = tick + Math.max(1, Math.round(delay / TICK));
      due.set(at, [...due.get(at) ?? [], action]);
    };
    const within = (milliseconds: number, action: () => void) => after(random() * milliseconds, action);
    const world = { network: rig.network as TestNetwork, random, after };
    const [calling, called] = [new Phone(world, "caller", 5071), new Phone(world, "callee", 5072)];
    await rig.peer("callee").register({ headers: { Contact: `<${called.contact}>` } });
    const baseline = rig.runtime.census();

    const fates = { dropped: 0, duplicated: 0, delayed: 0, all: 0 };
    rig.network.onDatagram = () => {
      const [draw, delay] = [random(), TICK * Math.ceil(random() * 150)];
      fates.all++;
      if (draw < 0.1) return (fates.dropped++, []);
      if (draw < 0.2) return (fates.duplicated++, [0, delay]);
      return draw < 0.3 ? (fates.delayed++, [delay]) : [0];
    };

    const calls = Array.from({ length: CALLS }, (_, number): Call => {
      const call = { plan: PLANS[number % PLANS.length], caller: new Party(), callee: new Party() };
      const { plan, caller, callee } = call;
      const hangsUp = plan === "cancelled" || random() < 0.5 ? caller : callee;
      for (const [phone, party] of [[calling, caller], [called, callee]] as const) {
        party.onEstablished = () => {
          if (plan === "changed" || plan === "cut short") within(1500, () => phone.reinvite(party));
          if (plan === "cut short") within(3000, () => phone.hangUp(party));
          else if (party === hangsUp) after(plan === "changed" ? SETTLED : random() * 2000, () => phone.hangUp(party));
        };
      }
      after(number * TICK / 2, () => {
        calling.dial(caller, "sip:callee@localhost", number);
        if (plan === "cancelled") within(2000, caller.cancel);
      });
      return call;
    });
    called.onCall = (invite) => {
      const { plan, callee } = calls[Number(invite.from.uri.user)];
      assert.equal(callee.callId, "", "one call rang twice");
      if (plan !== "unanswered") within(2000, () => callee.answer(plan === "busy" ? 486 : 200));
      return callee;
    };

    try {
      for (; due.size > 0 || rig.timers() > 0; tick++) {
        assert.ok(tick * TICK < 600_000, "the calls never end");
        for (const action of due.get(tick) ?? []) action();
        due.delete(tick);
        await rig.advance(TICK);
      }
      assert.deepEqual([...calling.faults, ...called.faults].slice(0, 3), []);
      const wrong = calls.filter((call) => inconsistency(call) !== null);
      assert.equal(
        wrong.length,
        0,
        `${wrong.length} calls, such as: ${wrong[0] && inconsistency(wrong[0])} ${JSON.stringify(wrong[0])}`,
      );
      const count = (test: (call: Call) => boolean) => calls.filter(test).length;
      assert.ok(
        count(({ caller, callee }) => caller.ended === "no ACK" || callee.ended === "no ACK") < CALLS / 1000,
        "too many ACKs never came",
      );
      assert.ok(
        count(({ plan, callee }) => plan === "cancelled" && callee.status === 200) > 100,
        "no CANCEL met a 200",
      );
      assert.ok(Math.min(fates.dropped, fates.duplicated, fates.delayed) > fates.all / 11 && fates.all > 10 * CALLS);
      await rig.assertNothingLeft(0);
      assert.deepEqual(rig.runtime.census(), baseline);
      const billed = rig.cdrs.written.map(({ record }) => decode(record).callId);
      assert.deepEqual(billed.sort(), calls.map(({ caller }) => caller.callId).sort());
    } catch (cause) {
      throw new Error(`It failed. To run it again, set SEED=${SEED}`, { cause });
    }
  });
}
