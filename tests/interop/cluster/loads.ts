// Traffic that goes on for as long as a fault does.

import { setTimeout as sleep } from "node:timers/promises";
import { inLanes, paced } from "./pacing.ts";
import { type Call, SIDES } from "./phones.ts";
import type { Site } from "./site.ts";
import { finish } from "./takeover.ts";

/** Runs `load` from a moment before the fault until a moment after it. A failure of the fault is the one to report. */
async function during<T>(fault: () => Promise<unknown>, load: (going: () => boolean) => Promise<T>): Promise<T> {
  let going = true;
  const loaded = load(() => going);
  const settled = Promise.allSettled([loaded]);
  try {
    await sleep(300);
    await fault();
    await sleep(300);
  } finally {
    going = false;
    await settled;
  }
  return loaded;
}

/** Begins 40 calls a second. Each is held for a second, and then finished. */
export function underNewCalls(site: Site, fault: () => Promise<unknown>): Promise<Call[]> {
  return during(fault, (going) => {
    function* turns() {
      while (going()) yield;
    }
    return paced(turns(), 40, async (_, index) => {
      const call = await site.phones.call();
      await sleep(1000);
      await finish(call, index);
      return call;
    });
  });
}

/** Sets calls up, and has their parties send re-INVITEs in turn. A third hang up meanwhile, and the rest afterwards. */
export async function underHeldCalls(site: Site, fault: () => Promise<unknown>): Promise<Call[]> {
  const calls = await site.calls(60);
  const ending = (index: number) => index % 3 === 0;
  await during(fault, (going) =>
    paced(calls, 200, async (call, index) => {
      if (ending(index)) return await sleep(index * 30).then(() => call.hangUp(SIDES[index % 2]));
      for (let turn = index; going(); turn++) await call.reinvite(SIDES[turn % 2]).then(() => sleep(400));
    }));
  await inLanes(calls.filter((_, index) => !ending(index)), finish);
  return calls;
}
