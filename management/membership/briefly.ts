import type { Clock } from "../../actors/time/clock.ts";
import type { Standing } from "../../facilities/cluster/membership/primary_component.ts";
import { within } from "../../facilities/cluster/waiting.ts";

/** Milliseconds. */
const LAST_WRITE = 150;

/** Waits for a step of a stop that needs a shared store: not for long, and not at all if the node has lost its lease. */
export async function briefly(clock: Clock, standing: Standing, step: unknown): Promise<void> {
  const done = Promise.resolve(step).catch(() => {});
  if (standing === "member") await within(clock, LAST_WRITE, done).catch(() => {});
}
