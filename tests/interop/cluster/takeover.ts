import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { inLanes, paced } from "./pacing.ts";
import { type Call, opposite, SIDES } from "./phones.ts";
import type { Site } from "./site.ts";

const CALLS = 1000;

/** The rest of a call: a re-INVITE from each side and a BYE. The index says which side begins. */
export async function finish(call: Call, index: number): Promise<void> {
  const side = SIDES[index % 2];
  await call.reinvite(side);
  await call.reinvite(opposite(side));
  await call.hangUp(side);
}

/** As `finish`, but some calls have only their BYE, so that each kind of request is the first of some. */
export function finishAnyhow(call: Call, index: number): Promise<void> {
  return index % 4 < 2 ? finish(call, index) : call.hangUp(SIDES[index % 2]);
}

/** Kills node 101 under 1,000 calls, and sees each of them to its end. The benchmark holds the takeover to its time. */
export async function killUnderCalls(site: Site): Promise<void> {
  await site.balanced();
  const calls = await site.calls(CALLS);
  const [victim, ...survivors] = site.nodes;
  const owned = await site.figures("sessions_owned");
  assert.equal(owned[0] + owned[1] + owned[2], CALLS);
  assert.ok(owned[0] > CALLS / 4, `The nodes have ${owned} calls`);
  const adopted = await site.total("sessions_adopted", survivors) + owned[0];

  // These calls are in the middle of a re-INVITE, each at a step of its own.
  let alive = true;
  const busy = inLanes(calls.slice(-24), async (call, index) => {
    for (let turn = index; alive; turn++) await call.reinvite(SIDES[turn % 2]);
  });
  await Promise.race([busy, sleep(300)]);
  const killedAt = performance.now();
  victim.signal("SIGKILL");
  alive = false;
  const takeover = async () => {
    const elapsed = () => performance.now() - killedAt;
    while (await site.total("sessions_adopted", survivors) < adopted && elapsed() < 10_000) await sleep(40);
    assert.ok(await site.total("sessions_adopted", survivors) >= adopted, "Some calls were never taken over");
    return elapsed();
  };
  // These are spread over the gap, so that some go to the dead node, and some to a node that must wait for its lease.
  const [took] = await Promise.all([takeover(), paced(calls.slice(0, 120), 60, finishAnyhow), busy]);
  await inLanes(calls.slice(120), finish);
  await site.recordedOnce(calls, survivors);
  console.log(`${owned[0]} calls were taken over in ${Math.round(took)} ms`);
  for (const { stderr } of survivors) assert.doesNotMatch(stderr, /SEVERE/);
}
