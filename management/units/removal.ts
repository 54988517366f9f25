import { CeratopsError } from "../../actors/errors.ts";
import type { StoreChange } from "../../facilities/storage/management_store.ts";
import type { Call } from "../api/call.ts";
import { checkDrainedElsewhere } from "../cluster/draining.ts";
import type { DesiredNamespace, DesiredUnit, Draft } from "../desired_state.ts";
import type { Namespace } from "../namespaces/namespace.ts";
import { idsOf, isAmong, obstacles } from "./dependents.ts";
import { asWord, BUILT_IN, findUnit } from "./unit_names.ts";

export function builtInRefusal(): CeratopsError {
  return new CeratopsError(
    "conflict",
    `Cannot uninstall unit ${BUILT_IN}: it is part of Ceratops. Deactivate the services that are not wanted`,
  );
}

/** Takes units out of the desired state, with their code and the entries of their services. */
export function dropUnits(
  { units }: Namespace,
  desired: Draft<DesiredNamespace>,
  leaving: readonly DesiredUnit[],
  also: StoreChange[],
): void {
  const services = idsOf(leaving.flatMap(({ components }) => components), "service");
  desired.units = desired.units?.filter((unit) => !leaving.includes(unit));
  desired.services = desired.services.filter(({ id }) => !isAmong(services, id));
  also.push(...leaving.map(({ digest }) => units.record(digest, null)));
}

/** Uninstalls a unit that nothing uses, and returns its name. */
export function uninstall(call: Call, text: string): Promise<string> {
  const { namespace } = call;
  if (text === BUILT_IN) throw builtInRefusal();
  return namespace.units.inTurn(async () => {
    const { name } = findUnit(call.desired.units ?? [], text);
    await call.change(async (desired, { also }) => {
      const unit = findUnit(desired.units ?? [], name);
      // Nothing runs of a unit that does not load. Its tables and entities stay, for a mended one to take up.
      const found = namespace.units.failureOf(unit) !== null
        ? []
        : obstacles(namespace, desired, [unit], desired.units!.filter((each) => each !== unit));
      if (found.length > 0) {
        throw new CeratopsError(
          "conflict",
          `Cannot uninstall ${name}: ${found.join("; ")}. ` +
            `Or see all that would have to go with: cascadeuninstall unit ${asWord(name)}`,
        );
      }
      await checkDrainedElsewhere(call, [unit]);
      dropUnits(namespace, desired, [unit], also);
    });
    return name;
  });
}
