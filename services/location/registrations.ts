// Bindings that are stored: a profile for each address of record. Every node has the table in memory.

import {
  defineProfileSpec,
  field,
  optional,
  type ProfileSpec,
  profileTable,
  type ValuesOf,
  type WritableProfileTable,
} from "ceratops";
import { parseUri } from "ceratops/sip";
import { id } from "../id.ts";
import type { Binding } from "./location_service.ts";

/** The name of the table of registrations. */
export const REGISTRATIONS = "Registrations";

/** Seconds in one turn of the wheel that rows are indexed on. It is over an hour, so a slot that is due has few live rows. */
export const SLOTS = 4096;

const attributes = {
  Bindings: field.list(field.string(), { description: "Each contact, as JSON" }),
  ExpiresAt: field.number({ description: "Derived: when the last binding expires, in milliseconds since 1970" }),
  Slot: field.integer({ description: "Derived: finds the profile once it has expired" }),
};

/** The attributes of a registration. */
export type Registration = ValuesOf<typeof attributes>;

export type RegistrationTable = WritableProfileTable<Registration, Record<never, never>>;

function isBinding(text: string): boolean {
  try {
    const { uri, contact, q, expiresAt, callId, sequence, outbound, path, flow } = JSON.parse(text);
    const device = outbound === null ? [] : [outbound.instance, outbound.regId];
    return Array.isArray(path) && [q, expiresAt, sequence].every(Number.isFinite) && parseUri(uri) !== null &&
      [uri, contact, callId, flow, ...path, ...device].every((each) => typeof each === "string");
  } catch {
    return false;
  }
}

/** The bindings of one address of record, which is the profile's name. The Registrar writes them. */
export const RegistrationSpec: ProfileSpec<Registration, Record<never, never>, false> = defineProfileSpec({
  id: id("Registration"),
  attributes,
  indexes: ["Slot"],
  readOnly: false,
  events: false,
  store({ Bindings }) {
    if (!Bindings.every(isBinding)) throw new Error("each of Bindings must be a binding as the Registrar writes it");
    const ExpiresAt = Math.max(0, ...Bindings.map((text) => (JSON.parse(text) as Binding).expiresAt));
    return { Bindings, ExpiresAt, Slot: Math.ceil(ExpiresAt / 1000) % SLOTS };
  },
});

/** For `uses`. The services also run where there is no such table, as in a test. */
export const registrationTable = optional(profileTable(RegistrationSpec, REGISTRATIONS));

export function readStored(table: RegistrationTable | null, addressOfRecord: string): Binding[] {
  return table?.get(addressOfRecord)?.Bindings.map((text) => JSON.parse(text)) ?? [];
}

export function writeStored(
  table: RegistrationTable | null,
  addressOfRecord: string,
  bindings: readonly Binding[],
): void {
  if (bindings.length === 0) return void table?.remove(addressOfRecord);
  if (table === null) {
    const remedy = `Create it with: createprofiletable ${RegistrationSpec.key} ${REGISTRATIONS}`;
    throw new Error(`Cannot store a registration: there is no profile table ${REGISTRATIONS}. ${remedy}`);
  }
  const values = { Bindings: bindings.map((binding) => JSON.stringify(binding)) };
  if (table.get(addressOfRecord) === null) table.create(addressOfRecord, values);
  else table.update(addressOfRecord, values);
}
