// Removes expired registrations from their table. Lookups pass over them anyway, so there is no hurry.

import { defineAttribute, defineEvent, defineSbb, on, optional, type Sbb, thisNode, TimerFired } from "ceratops";
import { id } from "../id.ts";
import { registrationTable, SLOTS } from "./registrations.ts";

/** Milliseconds. In each round, a node sweeps during the turn that its id gives it, so no two need to agree on more. */
const ROUND = 60_000;
const TURN = 2000;
/** What one transaction takes on, and the milliseconds that calls then have to themselves. */
const MOST_REMOVED = 200;
const MOST_READ = 2000;
const PAUSE = 10;
const TAG = "registrations.sweep";

/** On the service activity, of which each node has its own. */
const Sweeping = defineAttribute<boolean>({ name: "sweeping", alias: "sip.sweeping", initial: () => false });

/** Asks the service's root to start a sweeper. */
export const SweepWanted = defineEvent<null>({ id: id("SweepWanted") });

/** Sees to it that this node sweeps. One that has never met a stored registration does not. */
export function wantSweep(sbb: Sbb): void {
  const activity = sbb.serviceActivity();
  if (activity?.get(Sweeping) === false) activity.fire(SweepWanted, null, { service: sbb.service });
}

export const Sweeper = defineSbb({
  id: id("RegistrationSweeper"),
  uses: { node: optional(thisNode()), registrations: registrationTable },
  /** The last second whose slot has been swept, and the end of the latest turn. */
  state: () => ({ swept: 0, until: 0 }),
  local: {
    start(sbb): void {
      const activity = sbb.serviceActivity();
      if (activity === null || activity.get(Sweeping)) return;
      const turn = (sbb.uses.node?.id ?? 0) * TURN % ROUND;
      activity.set(Sweeping, true);
      activity.attach();
      activity.setTimer({ at: Math.ceil((sbb.now() - turn) / ROUND) * ROUND + turn, period: ROUND, tag: TAG });
    },
  },
  on: [
    // If it rolls back, as when a phone has just come back, the next turn begins from the same slot.
    on(TimerFired, (sbb, { tag, period }, activity) => {
      const { state, uses: { registrations } } = sbb;
      if (tag !== TAG || registrations === null) return;
      const now = sbb.now();
      const second = Math.floor(now / 1000);
      if (period !== null) state.until = now + TURN;
      state.swept = Math.max(state.swept, second - SLOTS);
      for (let read = 0, removed = 0; state.swept < second && read < MOST_READ && removed < MOST_REMOVED;) {
        const rows = registrations.findAllBy("Slot", (state.swept + 1) % SLOTS);
        const expired = rows.filter(({ ExpiresAt }) => ExpiresAt <= now);
        const batch = expired.slice(0, MOST_REMOVED - removed);
        for (const { profileName } of batch) registrations.remove(profileName);
        if (batch.length === expired.length) state.swept++;
        read += rows.length + 1;
        removed += batch.length;
      }
      if (state.swept < second && now < state.until && !activity.ending) activity.setTimer({ after: PAUSE, tag: TAG });
    }),
  ],
});
