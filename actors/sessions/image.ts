// A session as plain data. This is a stored format: a field may be added if a node that ignores it does no harm.
// Times are milliseconds since 1970, and a field that would be empty is left out.

import type { Address } from "../definitions/address.ts";
import type { Diagnostics } from "../definitions/reporting.ts";
import type { ConvergenceName } from "../routing/convergence_name.ts";
import type { TimerProgress } from "../time/timer.ts";

export const IMAGE_FORMAT = 1;

export interface SessionImage {
  format: number;
  keys: string[];
  activities: ActivityImage[];
  /** Oldest first, so a parent comes before its children. */
  entities: EntityImage[];
  writeBehind?: true;
  /** Whether its node let go of it with work under way. */
  interrupted?: true;
}

export interface ActivityImage {
  /** The adaptor entity. A null activity has none. */
  entity?: string;
  handle?: string;
  /** What the adaptor saved. */
  data?: unknown;
  ref?: string;
  startedAt: number;
  ending?: true;
  endsAt?: number;
  attributes?: [slot: string, value: unknown][];
  names?: string[];
  diagnostics?: Diagnostics;
  timers?: TimerProgress[];
  /** Those that were fired and are not done: the one in hand, and then the oldest first. */
  events?: EventImage[];
}

export interface EventImage {
  type: string;
  payload: unknown;
  address?: Address;
  target?: string;
  /** The timer whose tick it is. */
  timer?: string;
  /** The entities that have had it, by position. */
  served?: number[];
  /** The services that it has been offered to as an initial event. */
  offered?: readonly string[];
}

export interface EntityImage {
  /** A root has a service. A child has a parent, by position, whose relation `name` says what it is. */
  service?: string;
  parent?: number;
  name: ConvergenceName;
  /** The activity that a root's name is made from, by position. */
  namedAfter?: number;
  ref?: string;
  priority: number;
  createdAt: number;
  deadline?: number;
  state?: unknown;
  /** Activities by position, each with its mask if it has one. */
  attachments?: [activity: number, mask?: readonly string[]][];
}

/** A session that holds only keys. */
export function emptyImage(keys: string[]): SessionImage {
  return { format: IMAGE_FORMAT, keys, activities: [], entities: [] };
}
