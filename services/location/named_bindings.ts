// Bindings in one node's memory: each address of record on a named null activity, which ends with its last binding. No
// entity is attached to it, so registrations outlive the services that made them.

import { defineAttribute, type Sbb } from "ceratops";
import type { Binding } from "./location_service.ts";

/** The alias lets a later version of the location service read what this one wrote. */
const Bindings = defineAttribute<readonly Binding[]>({ name: "bindings", alias: "sip.bindings", initial: () => [] });

/** Without it, a replicated service would ask the store about the name in every call. */
const ON_THIS_NODE = { local: true };

const nameOf = (addressOfRecord: string): string => `sip.location:${addressOfRecord}`;

export function readNamed(sbb: Sbb, addressOfRecord: string): readonly Binding[] {
  return sbb.lookup(nameOf(addressOfRecord), ON_THIS_NODE)?.get(Bindings) ?? [];
}

export function writeNamed(sbb: Sbb, addressOfRecord: string, bindings: readonly Binding[]): void {
  const name = nameOf(addressOfRecord);
  let record = sbb.lookup(name, ON_THIS_NODE);
  if (record !== null && (record.ending || bindings.length === 0)) {
    sbb.unbind(name);
    record.end();
    record = null;
  }
  if (bindings.length === 0) return;
  if (record === null) (record = sbb.createActivity()).bind(name);
  record.set(Bindings, bindings);
  record.endAfter(Math.max(0, ...bindings.map((binding) => binding.expiresAt - sbb.now())));
}
