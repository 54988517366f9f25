import { type ComponentId, keyOf } from "../../actors/definitions/component_id.ts";
import type { Uses } from "../../actors/definitions/use.ts";
import { CeratopsError } from "../../actors/errors.ts";
import { CallbackTimeout } from "../../actors/time/timer_wheel.ts";
import type { Call } from "../api/call.ts";
import { gather } from "../cluster/gather.ts";
import { definePart } from "../cluster/part.ts";
import { type DesiredNamespace, type DesiredUnit, PART_KINDS, type PartKind } from "../desired_state.ts";
import type { Namespace } from "../namespaces/namespace.ts";
import { storedTableName } from "../namespaces/scoped_store.ts";
import { findComponent } from "../values/component_text.ts";
import { idsOf, isAmong, isWantedAnywhere, partsLost, unitsNeeding } from "./dependents.ts";
import { includesPart, nounOf, partKey } from "./parts.ts";
import { builtInRefusal, dropUnits } from "./removal.ts";
import { BUILT_IN, findUnit } from "./unit_names.ts";

/** Milliseconds that a cascade waits for what it has removed to come to rest. */
const PATIENCE = 5000;

/** The other words for each type, as Rhino's console has them, without their dashes. */
const TYPES: Readonly<Record<PartKind | "unit", readonly string[]>> = {
  "unit": ["du", "deployableunit"],
  "service": [],
  "adaptor": ["ra", "resourceadaptor"],
  "adaptor-type": ["ratype", "resourceadaptortype"],
  "profile-spec": ["spec", "profilespecification"],
};

/** All that goes when some units do. */
export interface Cascade {
  readonly units: readonly DesiredUnit[];
  /** Those that run, and are deactivated. One of another unit stays installed. */
  readonly services: readonly ComponentId[];
  readonly links: readonly string[];
  readonly entities: readonly string[];
  readonly tables: readonly string[];
}

function unitsNamed(
  { units: { builtIn } }: Namespace,
  units: readonly DesiredUnit[],
  type: string,
  id: string,
): DesiredUnit[] {
  const word = type.toLowerCase().replaceAll("-", "");
  const [kind] = Object.entries(TYPES).find(([kind, more]) => [kind.replace("-", ""), ...more].includes(word)) ?? [];
  if (kind === undefined) {
    const known = ["unit", ...PART_KINDS].join(", ");
    throw new CeratopsError("invalid", `There is no type ${JSON.stringify(type)}. The types are: ${known}`);
  }
  if (kind === "unit" && id === BUILT_IN) throw builtInRefusal();
  if (kind === "unit") return [findUnit(units, id)];
  const parts = [...builtIn, ...units.flatMap(({ components }) => components)].filter((each) => each.kind === kind);
  const distinct = new Map(parts.map((part) => [partKey(part), { ...part, key: keyOf(part.id) }]));
  const part = findComponent(nounOf(kind as PartKind), [...distinct.values()], id);
  if (includesPart(builtIn, part)) throw builtInRefusal();
  return units.filter(({ components }) => includesPart(components, part));
}

/** Works out what a cascade from a unit or a component would remove. */
export function planCascade(namespace: Namespace, desired: DesiredNamespace, type: string, id: string): Cascade {
  const all = desired.units ?? [];
  const units: DesiredUnit[] = unitsNamed(namespace, all, type, id);
  const staying = (): DesiredUnit[] => all.filter((unit) => !units.includes(unit));
  while (true) {
    const more = unitsNeeding(staying(), partsLost(units, staying()));
    if (more.length === 0) break;
    units.unshift(...more);
  }
  const lost = partsLost(units, staying());
  const entities = desired.entities.filter(({ adaptor }) => isAmong(idsOf(lost, "adaptor"), adaptor))
    .map(({ name }) => name);
  const links = desired.links.filter(({ entity }) => entities.includes(entity)).map(({ name }) => name);
  const tables = namespace.tables.list().filter(({ spec }) => isAmong(idsOf(lost, "profile-spec"), spec))
    .map(({ name }) => name);

  const isCutOff = ({ uses }: { uses: Uses }): boolean =>
    Object.values(uses).some(({ link }) => link !== undefined && links.includes(link.name));
  const services = namespace.platform.runtime.services.list().filter(({ key, state, definition }) => {
    const runs = state !== "inactive" ||
      desired.services.some((each) => keyOf(each.id) === key && isWantedAnywhere(each));
    return runs && (isAmong(idsOf(lost, "service"), definition.id) || definition.sbbs.some(isCutOff));
  }).map(({ definition }) => definition.id);
  return { units, services, links, entities, tables };
}

/** Removes it all in one revision, and then ends what was under way in it. */
export function cascade(call: Call, type: string, id: string): Promise<Cascade> {
  const { namespace } = call;
  return namespace.units.inTurn(async () => {
    let plan!: Cascade;
    await call.change((desired, { also }) => {
      const { units, services, links, entities, tables } = plan = planCascade(namespace, desired, type, id);
      dropUnits(namespace, desired, units, also);
      desired.services = desired.services.map((entry) =>
        isAmong(services, entry.id) ? { ...entry, state: "inactive", nodes: undefined } : entry
      );
      desired.links = desired.links.filter(({ name }) => !links.includes(name));
      desired.entities = desired.entities.filter(({ name }) => !entities.includes(name));
      for (const table of tables) also.push({ op: "remove-table", table: storedTableName(namespace.name, table) });
    });
    await gather(call, END_WORK, { services: plan.services, links: plan.links, entities: plan.entities });
    await namespace.tables.forget(plan.tables);
    await namespace.settled();
    return plan;
  });
}

type Work = Pick<Cascade, "services" | "links" | "entities">;

const END_WORK = definePart("endWork", (work: Work, { namespace }) => endWork(namespace, work), 2 * PATIENCE);

async function endWork({ platform: { runtime }, catalogue }: Namespace, plan: Work): Promise<void> {
  // The plan lacks a service that was draining only on other nodes than the one that made it.
  const services = runtime.services.list().filter(({ definition, state, resolution }) =>
    isAmong(plan.services, definition.id) || !catalogue.services.list().includes(definition) ||
    (state === "stopping" && plan.links.some((link) => resolution!.links.has(link)))
  );
  const entities = runtime.adaptors.list().filter(({ name }) => plan.entities.includes(name));
  for (const service of services) service.removeTrees();
  for (const entity of entities) void entity.want(false, 0);
  let overdue = false;
  const deadline = new CallbackTimeout(() => {
    overdue = true;
    runtime.kernel.changed();
  });
  runtime.kernel.wheel.arm(deadline, PATIENCE);
  await runtime.kernel.until(() => overdue || [...services, ...entities].every(({ state }) => state === "inactive"));
  runtime.kernel.wheel.cancel(deadline);
}
