import { defineSbb, type SbbDefinition } from "ceratops";
import { id } from "../id.ts";
import type { Binding, LocationService } from "./location_service.ts";
import { readNamed, writeNamed } from "./named_bindings.ts";
import { readStored, registrationTable, writeStored } from "./registrations.ts";

function contactOf({ outbound, uri }: Binding): string {
  return outbound === null ? uri : `${outbound.instance} ${outbound.regId}`;
}

function isSame(a: Binding, b: Binding): boolean {
  return a.callId === b.callId && a.sequence === b.sequence && contactOf(a) === contactOf(b);
}

/**
 * A location service that keeps a binding in the table of registrations, or in this node's memory. It looks in both, so
 * it need not know which the Registrar is set to, or was.
 */
export const BundledLocation: SbbDefinition<LocationService> = defineSbb({
  id: id("Location"),
  uses: { registrations: registrationTable },
  local: {
    lookup(sbb, addressOfRecord: string): Binding[] {
      const now = sbb.now();
      const isLive = (binding: Binding): boolean => binding.expiresAt > now;
      const stored = readStored(sbb.uses.registrations, addressOfRecord).filter(isLive);
      const named = readNamed(sbb, addressOfRecord).filter(isLive);
      if (stored.length === 0) return named;
      // An update here leaves no contact in both. So one that is has since been stored by another node.
      return [...stored, ...named.filter((binding) => !stored.some((each) => contactOf(each) === contactOf(binding)))];
    },

    update(sbb, addressOfRecord: string, bindings: readonly Binding[], persistent: boolean): void {
      const table = sbb.uses.registrations;
      if (persistent) {
        writeStored(table, addressOfRecord, bindings);
        return writeNamed(sbb, addressOfRecord, []);
      }
      // A stored binding stays until its own phone changes it, so that the other nodes do not lose it.
      const stored = readStored(table, addressOfRecord);
      const kept = bindings.filter((binding) => stored.some((each) => isSame(each, binding)));
      if (kept.length < stored.length) writeStored(table, addressOfRecord, kept);
      writeNamed(sbb, addressOfRecord, bindings.filter((binding) => !kept.includes(binding)));
    },
  },
});
