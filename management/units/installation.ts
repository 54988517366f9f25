import { keyOf } from "../../actors/definitions/component_id.ts";
import type { ServiceDefinition } from "../../actors/definitions/service.ts";
import { CeratopsError } from "../../actors/errors.ts";
import type { Call } from "../api/call.ts";
import { checkDrainedElsewhere } from "../cluster/draining.ts";
import type { DesiredNamespace, DesiredState, DesiredUnit, Draft, Part } from "../desired_state.ts";
import type { Namespace } from "../namespaces/namespace.ts";
import { obstacles } from "./dependents.ts";
import type { Export } from "./exports.ts";
import { MANIFEST_FILE } from "./manifest.ts";
import { includesPart, partKey, partLabel } from "./parts.ts";
import { dropUnits } from "./removal.ts";
import { distrustOf } from "./trust.ts";
import { BUILT_IN, nextName, unitsFrom } from "./unit_names.ts";

export interface InstallOptions {
  /** Where it came from, as the operator wrote it. */
  readonly url: string;
  readonly fileName: string;
  /** Whether it takes the place of the units from the same path. */
  readonly replace: boolean;
}

/** Installs the unit in a request's body, or changes nothing. */
export async function install(call: Call, { url, fileName, replace }: InstallOptions): Promise<DesiredUnit> {
  const { namespace, namespace: { units } } = call;
  const bytes = await new Response(call.body).bytes();
  const leavingOf = (desired: DesiredNamespace): DesiredUnit[] => replace ? unitsFrom(desired.units ?? [], url) : [];

  return await units.inTurn(async () => {
    await using examiner = units.examiner();
    const { archive, digest, signer, entry, imports, requires } = await examiner.inspect(bytes, fileName);
    checkTrust(call.node.revisions.latest.document, signer);
    const leaving = leavingOf(call.desired);
    const staying = (call.desired.units ?? []).filter((unit) => !leaving.includes(unit));
    const twin = staying.find((unit) => unit.digest === digest);
    if (twin !== undefined) {
      throw new CeratopsError("conflict", `the same files are installed already, as ${twin.name}`);
    }

    await examiner.unpack(archive, digest, units.folders.of(digest));
    const { components, needs } = await examiner.rehearse(units.folders.of(digest), entry, imports);
    await examiner[Symbol.asyncDispose]();
    const foreign = [...needs, ...requires].filter((part) => !includesPart(components, part));
    const unit: DesiredUnit = {
      name: nextName(staying, url),
      url,
      digest,
      entry,
      ...signer !== null && { signer },
      components,
      requires: [...new Map(foreign.map((part) => [partKey(part), part])).values()],
    };
    // A unit that will be refused never runs on the node's own thread.
    checkFit(namespace, call.desired, unit, leaving, requires);
    const exports = await units.stage(unit);

    await call.change(async (desired, { document, also }) => {
      const leaving = leavingOf(desired);
      checkTrust(document, signer);
      checkFit(namespace, desired, unit, leaving, requires);
      await checkDrainedElsewhere(call, leaving);
      const kept = desired.services.flatMap((entry) => keptEntry(entry, exports) ?? []);
      dropUnits(namespace, desired, leaving, also);
      const listed = new Set(desired.services.map(({ id }) => keyOf(id)));
      desired.services.push(...kept.filter(({ id }) => !listed.has(keyOf(id))));
      desired.units = [...desired.units ?? [], unit as Draft<DesiredUnit>];
      also.push(units.record(digest, archive));
    });
    return unit;
  }).catch((error) => {
    throw error instanceof CeratopsError
      ? new CeratopsError(error.code, `Cannot install ${url}: ${error.message}`)
      : error;
  });
}

function checkTrust(document: DesiredState, signer: string | null): void {
  const distrust = distrustOf(document, signer);
  if (distrust !== null) throw new CeratopsError("conflict", distrust);
}

function checkFit(
  namespace: Namespace,
  desired: DesiredNamespace,
  unit: DesiredUnit,
  leaving: readonly DesiredUnit[],
  declared: readonly Part[],
): void {
  const { builtIn } = namespace.units;
  const staying = (desired.units ?? []).filter((each) => !leaving.includes(each));
  const earlier = unitsFrom(staying, unit.url);
  const ownerOf = (part: Part): string | undefined =>
    includesPart(builtIn, part) ? BUILT_IN : staying.find(({ components }) => includesPart(components, part))?.name;

  const repeated = unit.components.filter((part) => ownerOf(part) !== undefined);
  // A new version may carry on the types and specifications of the last, so that its links and tables still fit.
  const isCarried = (part: Part): boolean =>
    part.kind !== "service" && part.kind !== "adaptor" && repeated.length < unit.components.length &&
    earlier.some(({ components }) => components.some((each) => isUnchanged(each, part)));
  const clash = repeated.find((part) => !isCarried(part));
  if (clash !== undefined) {
    const remedy = earlier.some(({ name }) => name === ownerOf(clash))
      ? "Give it a new version to run beside that one, or add -replace to take that one's place"
      : "Give it another name or version, or stop exporting it to use the installed one";
    throw new CeratopsError(
      "conflict",
      `${unit.entry} exports ${partLabel(clash)}, which is installed already, in unit ${ownerOf(clash)}. ${remedy}`,
    );
  }

  const loaded = staying.filter((each) => namespace.units.failureOf(each) === null);
  const available = [...builtIn, ...loaded.flatMap(({ components }) => components)];
  const missing = unit.requires.find((part) => !includesPart(available, part));
  if (missing !== undefined) {
    const owner = ownerOf(missing);
    throw new CeratopsError(
      "conflict",
      `${includesPart(declared, missing) ? `${MANIFEST_FILE} requires` : `${unit.entry} needs`} ${
        partLabel(missing)
      }, ` +
        (owner === undefined
          ? "which is not installed. Install the unit that has it first, or export it from this one"
          : `whose unit ${owner} does not load. Mend that one first`),
    );
  }

  const inUse = leaving.filter((each) => namespace.units.failureOf(each) === null);
  const found = obstacles(namespace, desired, inUse, [...staying, unit]);
  if (found.length > 0) {
    throw new CeratopsError("conflict", `the unit that it replaces is in use: ${found.join("; ")}`);
  }
}

function isUnchanged(a: Part, b: Part): boolean {
  return a.kind === b.kind && partKey(a) === partKey(b) && a.shape === b.shape;
}

/** A service that is replaced by one of the same id keeps its state, and the settings that it still has. */
function keptEntry<E extends DesiredNamespace["services"][number]>(entry: E, exports: readonly Export[]): E | null {
  const service = exports.find(({ kind, definition }) => kind === "service" && definition.key === keyOf(entry.id));
  if (service === undefined) return null;
  const { settings: fields } = service.definition as ServiceDefinition;
  const settings = Object.fromEntries(Object.entries(entry.settings).filter(([name]) => Object.hasOwn(fields, name)));
  return { ...entry, settings };
}
