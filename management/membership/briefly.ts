import type { Clock } from "../../actors/time/clock.ts";
import { within } from "../../facilities/cluster/waiting.ts";

/** Milliseconds. */
const LAST_WRITE = 150;

/** Waits for a step of a stop that needs a shared store, but gives up on it if that store is down. */
export function briefly(clock: Clock, step: unknown): Promise<void> {
  return within(clock, LAST_WRITE, Promise.resolve(step)).then(() => {}, () => {});
}
