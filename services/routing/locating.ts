// Finds bindings, in the node at once, or in a data source after a wait. Only the second makes a promise.

import { child, type Resolved, type Sbb } from "ceratops";
import { SqlError } from "ceratops/sql";
import { Location } from "../location/location.ts";
import type { Binding } from "../location/location_service.ts";
import { readRows, sqlLocationUses } from "../location/sql_bindings.ts";

export const locatingUses = { location: child(Location), ...sqlLocationUses };

type Locator = Sbb<unknown, Resolved<typeof locatingUses>>;

/** A promise if the work had to wait. A handler returns it. */
export type Waiting = void | Promise<void>;

/** Gives the bindings of an address of record. */
export type Find = (addressOfRecord: string) => readonly Binding[];

/**
 * Runs `work` with a way to find the bindings of the addresses that `wanted` gives. If the data source has failed, it
 * finds none, and `failed` says so.
 */
export function locate(sbb: Locator, wanted: () => string[], work: (find: Find, failed: boolean) => void): Waiting {
  const { uses } = sbb;
  const entity = uses.LocationDataSource;
  if (entity === null) return work((name) => uses.location.obtain().local.lookup(name), false);
  return fetchBindings(sbb, entity, wanted()).then((found) => work((name) => found?.get(name) ?? [], found === null));
}

/** It reads outside the transaction, so that a failure leaves the handler free to answer. */
async function fetchBindings(sbb: Locator, entity: string, names: string[]): Promise<Map<string, Binding[]> | null> {
  try {
    return names.length === 0 ? new Map() : await readRows(sbb.uses.dataSources(entity), names, sbb.now(), false);
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    sbb.trace.warning("Cannot look up registrations in data source {}: {}", entity, error.message);
    return null;
  }
}
