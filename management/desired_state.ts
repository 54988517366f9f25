import { type ComponentId, keyOf } from "../actors/definitions/component_id.ts";
import { CeratopsError } from "../actors/errors.ts";
import { REPLICATION_MODES } from "../actors/sessions/replication.ts";
import type { TracerLevel } from "../facilities/tracing/tracing.ts";
import { type DesiredLogging, loggingIn, tracersIn } from "./logging/desired_logging.ts";
import type { DesiredStatistics } from "./statistics/desired_statistics.ts";
import type { DesiredLimiters } from "./limiters/desired_limiters.ts";
import type { DesiredThresholds } from "./alarms/desired_thresholds.ts";
import type { DesiredSnmp } from "./snmp/desired_snmp.ts";

/** The version of the document's shape. It goes up when an older node would misread a newer document. */
export const FORMAT = 1;

/** Only those that were set. The rest take the component's defaults, which a new version may change. */
export type Values = Readonly<Record<string, unknown>>;

/** A default state, and the nodes that have one of their own, by id. */
export interface PerNode<S extends string> {
  readonly state: S;
  readonly nodes?: Readonly<Record<string, S>>;
  /** Of the SLEE or an entity: for each node that is to hand its sessions over as it stops, the nodes that take them. */
  readonly reassignTo?: Readonly<Record<string, readonly number[]>>;
}

export type Activation = "active" | "inactive";

export interface DesiredEntity extends PerNode<Activation> {
  readonly name: string;
  readonly adaptor: ComponentId;
  readonly properties: Values;
  /** When it changes, each node that runs the entity gives it its properties again, so that it reads what they name. */
  readonly reloads?: number;
}

export interface DesiredLink {
  readonly name: string;
  readonly entity: string;
}

/** With `default`, it is as the service's definition says. */
export const REPLICATION_SETTINGS = [...REPLICATION_MODES, "default"] as const;

export interface DesiredService extends PerNode<Activation> {
  readonly id: ComponentId;
  readonly settings: Values;
  /** Absent until it is set, or is taken over from another version. */
  readonly replication?: typeof REPLICATION_SETTINGS[number];
}

export const PART_KINDS = ["service", "adaptor", "adaptor-type", "profile-spec"] as const;

export type PartKind = typeof PART_KINDS[number];

/** A component that a unit has or needs. */
export interface Part {
  readonly kind: PartKind;
  readonly id: ComponentId;
  /** Of a profile specification that a unit has: a hash of all that it declares, other than code. */
  readonly shape?: string;
}

/** A deployable unit. Its code is a record of the store. */
export interface DesiredUnit {
  readonly name: string;
  /** The path that it was installed from, which several units may share. */
  readonly url: string;
  /** The SHA-256 of its files, in hexadecimal. */
  readonly digest: string;
  readonly entry: string;
  /** The public key that signed it. */
  readonly signer?: string;
  readonly components: readonly Part[];
  readonly requires: readonly Part[];
}

/** Whose units may be installed. */
export interface DesiredSigning {
  readonly required: boolean;
  readonly signers: readonly { readonly name: string; readonly key: string }[];
}

/** What should run in one namespace. */
export interface DesiredNamespace {
  readonly slee: PerNode<"running" | "stopped">;
  readonly entities: readonly DesiredEntity[];
  readonly links: readonly DesiredLink[];
  /** An installed service that is not listed is inactive, with default settings. */
  readonly services: readonly DesiredService[];
  /** In the order of their installation. */
  readonly units?: readonly DesiredUnit[];
  readonly tracers?: readonly TracerLevel[];
}

/** What the operator wants to be running. It is plain JSON, and its top level is the default namespace. */
export interface DesiredState extends DesiredNamespace {
  readonly format: typeof FORMAT;
  readonly signing?: DesiredSigning;
  readonly logging?: DesiredLogging;
  readonly statistics?: DesiredStatistics;
  readonly limiters?: DesiredLimiters;
  readonly thresholds?: DesiredThresholds;
  readonly snmp?: DesiredSnmp;
  readonly namespaces?: readonly (DesiredNamespace & { readonly name: string })[];
}

/** A private copy of part of the document, to edit. */
export type Draft<T> = unknown extends T ? T : { -readonly [K in keyof T]: Draft<T[K]> };

/** The name of the namespace that every node has. */
export const DEFAULT_NAMESPACE = "";

/** The part of a document that is one namespace's, or undefined. */
export function namespaceIn<D extends DesiredState>(
  document: D,
  name: string,
): D | NonNullable<D["namespaces"]>[number] | undefined {
  return name === DEFAULT_NAMESPACE ? document : document.namespaces?.find((each) => each.name === name);
}

/** The state that holds on one node. */
export function stateOn<S extends string>({ state, nodes }: PerNode<S>, node: number): S {
  return nodes?.[node] ?? state;
}

/** A namespace as one node should run it. */
export function onNode({ slee, entities, links, services, units }: DesiredNamespace, node: number): DesiredNamespace {
  const settle = <T extends PerNode<string>>(each: T): T => ({
    ...each,
    state: stateOn(each, node),
    nodes: undefined,
    ...each.reassignTo && { reassignTo: node in each.reassignTo ? { [node]: each.reassignTo[node] } : undefined },
  });
  return { slee: settle(slee), entities: entities.map(settle), links, services: services.map(settle), units };
}

/**
 * Returns a document if it is whole and agrees with itself, or throws an error that begins with `action`. Whether it
 * fits the installed components is for the reconciler to say.
 */
export function checkDesiredState(action: string, document: unknown): DesiredState {
  const require = (holds: boolean, rule: string): void => {
    if (!holds) throw new CeratopsError("invalid", `${action}: ${rule}`);
  };
  const checkList = <T>(
    path: string,
    list: readonly T[],
    fits: (item: T) => boolean,
    key: (item: T) => string,
  ): void => {
    require(Array.isArray(list), `${path} must be a list`);
    const seen = new Set<string>();
    for (const [index, item] of list.entries()) {
      require(isObject(item) && fits(item), `${path}[${index}] lacks a field, or has one of the wrong kind`);
      require(!seen.has(key(item)), `${path} lists ${JSON.stringify(key(item))} twice`);
      seen.add(key(item));
    }
  };

  require(isObject(document), "it is not a JSON object");
  const { format, namespaces = [], signing = { required: false, signers: [] } } = document as DesiredState;
  require(!(format > FORMAT), `a newer Ceratops wrote it, in format ${format}. Run the newer one`);
  require(format === FORMAT, `format must be ${FORMAT}`);
  checkList("namespaces", namespaces, (each) => isName(each.name), (each) => each.name);
  require(isObject(signing) && typeof signing.required === "boolean", "signing.required must be true or false");
  checkList("signing.signers", signing.signers, (each) => isName(each.name) && isName(each.key), (each) => each.name);
  loggingIn(document as DesiredState, action);
  for (const { slee, entities, links, services, units = [], tracers } of [document as DesiredState, ...namespaces]) {
    tracersIn({ tracers }, action);
    require(hasState(slee, "running", "stopped"), 'slee.state must be "running" or "stopped"');
    checkList(
      "entities",
      entities,
      (each) =>
        isName(each.name) && isId(each.adaptor) && isObject(each.properties) && hasState(each, "active", "inactive") &&
        Number.isSafeInteger(each.reloads ?? 0),
      (each) => each.name,
    );
    checkList("links", links, (each) => isName(each.name) && isName(each.entity), (each) => each.name);
    checkList(
      "services",
      services,
      (each) =>
        isId(each.id) && isObject(each.settings) && hasState(each, "active", "inactive") &&
        REPLICATION_SETTINGS.includes(each.replication ?? "default"),
      (each) => keyOf(each.id),
    );
    checkList("units", units, isUnit, (each) => each.name);
    for (const { name, entity } of links) {
      require(
        entities.some((each) => each.name === entity),
        `link ${JSON.stringify(name)} is bound to ${JSON.stringify(entity)}, which is not among the entities`,
      );
    }
  }
  return document as DesiredState;
}

function isObject(value: unknown): boolean {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function isName(value: unknown): boolean {
  return typeof value === "string" && value !== "";
}

function isId(id: ComponentId): boolean {
  return isObject(id) && [id.name, id.vendor, id.version].every(isName);
}

function isUnit({ name, url, digest, entry, components, requires }: DesiredUnit): boolean {
  const isPart = (part: Part): boolean => isObject(part) && PART_KINDS.includes(part.kind) && isId(part.id);
  return [name, url, digest, entry].every(isName) && /^[0-9a-f]{64}$/.test(digest) &&
    [components, requires].every((parts) => Array.isArray(parts) && parts.every(isPart));
}

function hasState(holder: PerNode<string> | undefined, ...states: string[]): boolean {
  if (!isObject(holder) || !isObject(holder!.nodes ?? {})) return false;
  const heirs = Object.values(holder!.reassignTo ?? {});
  if (!heirs.every((ids) => Array.isArray(ids) && ids.every(Number.isInteger))) return false;
  const nodes = Object.entries(holder!.nodes ?? {});
  return states.includes(holder!.state) &&
    nodes.every(([id, state]) => /^[1-9]\d*$/.test(id) && states.includes(state));
}
