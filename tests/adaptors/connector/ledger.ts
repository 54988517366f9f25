// A unit with a replicated service that keeps each account's entries, and refuses one that is not the next.

import { defineSbb, defineService, field, initial, link } from "ceratops";
import { ConnectorAdaptor, defineConnectorEvent } from "ceratops/connector";

const id = (name: string) => ({ name, vendor: "Example", version: "1.0" });

export const Entry = defineConnectorEvent({
  id: id("Entry"),
  fields: { account: field.string(), serial: field.integer({ min: 1 }) },
});

export const Ledger = defineService({
  replicated: true,
  root: defineSbb({
    id: id("Ledger"),
    uses: { connector: link(ConnectorAdaptor, "connector") },
    state: () => ({ entries: 0, faults: 0 }),
    on: [
      initial(Entry, { select: ({ account }) => ({ name: account }) }, (sbb, { serial }) => {
        // The tree outlives the connector's activity, so an entry that is repeated on another is seen too.
        if (sbb.state.entries === 0) sbb.createActivity().attach();
        // A fault is committed, so that it spoils every later entry even if its own outcome is never told.
        if (sbb.state.faults > 0) sbb.setRollbackOnly();
        else if (serial !== ++sbb.state.entries) sbb.state.faults++;
      }),
    ],
  }),
});
