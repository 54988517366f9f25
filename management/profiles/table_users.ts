import type { Uses } from "../../actors/definitions/use.ts";
import { CeratopsError } from "../../actors/errors.ts";
import type { Runtime } from "../../actors/runtime.ts";
import type { Call } from "../api/call.ts";
import { everywhere } from "../cluster/gather.ts";
import { definePart } from "../cluster/part.ts";

const checkHere = definePart(
  "checkTableUnused",
  ({ action, table }: { action: string; table: string }, { namespace }) =>
    checkUnusedIn(action, namespace.platform.runtime, table),
);

/** Refuses to take a table away from a service that is not inactive on some node, or from an adaptor entity. */
export async function checkUnused(call: Call, action: string, table: string): Promise<void> {
  await everywhere(call, action, checkHere, { action, table });
}

function checkUnusedIn(action: string, { services, adaptors }: Runtime, table: string): void {
  const needs = ({ uses }: { uses: Uses }): boolean => Object.values(uses).some((use) => use.table?.name === table);
  const service = services.list().find(({ state, definition }) =>
    state !== "inactive" && (definition.addressProfileTable === table || definition.sbbs.some(needs))
  );
  if (service !== undefined) {
    const remedy = service.state === "active"
      ? `Deactivate it with: deactivateservice "${service.label}"`
      : "Wait until it has drained";
    throw new CeratopsError("conflict", `${action}: service ${service.label} uses it. ${remedy}`);
  }
  // An entity resolves what it uses when it is created, whatever its state.
  const entity = adaptors.list().find(({ definition }) => needs(definition));
  if (entity === undefined) return;
  throw new CeratopsError(
    "conflict",
    `${action}: adaptor entity ${entity.name} uses it. Remove that with: removeraentity ${entity.name}`,
  );
}
