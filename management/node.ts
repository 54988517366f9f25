/**
 * The assembly of a node: the one place that knows the bundled adaptors and services.
 *
 * @module
 */

import { SipCallControl } from "ceratops/call-control";
import { CassandraAdaptor } from "ceratops/cassandra";
import { CdrAdaptor, CdrStreamSpec } from "ceratops/cdr";
import { ConnectorAdaptor } from "ceratops/connector";
import { CorrelationAdaptor, CorrelationConfigSpec, CorrelationIdPoolSpec } from "ceratops/correlation";
import { RestAdaptor } from "ceratops/rest";
import { listeningPointsOf, SipAdaptor } from "ceratops/sip";
import { SqlAdaptor } from "ceratops/sql";
import { TelnetAdaptor } from "ceratops/telnet";
import { CeratopsError } from "../actors/errors.ts";
import type { Platform } from "../facilities/platform.ts";
import { BUNDLED_SERVICES, BUNDLED_SPECS, FIRST_ACTIVE, FIRST_TABLES } from "../services/bundled.ts";
import { type DesiredEntity, type DesiredState, FORMAT } from "./desired_state.ts";
import { type HostedNode, hostNode } from "./hosted_node.ts";
import { localHttpProperties } from "./http_endpoint.ts";
import { localListeningPoints } from "./listening_points.ts";
import type { Bundle } from "./managed_node.ts";
import type { NodeOptions } from "./node_options.ts";
import { UserLoginSpec } from "./security/login_spec.ts";

const SIP = "sip";
const HTTP = "http";
const CDR_STREAMS = { name: "CdrStreamConfiguration", spec: CdrStreamSpec, profiles: { default: {} } };

/** A node with the bundled components. */
export interface CeratopsNode extends HostedNode {
  /** Where the entity `sip` listens now. */
  sipPoints(): readonly { readonly transport: string; readonly address: string; readonly port: number }[];
  /** Where the entity `http` listens now, if it has a port of its own. */
  httpUrl(): string | null;
}

/** Starts a node, and resolves once it is ready. If it cannot start, it frees all that it took, and says why. */
export async function startNode(options: NodeOptions = {}): Promise<CeratopsNode> {
  const node = await hostNode(bundleFor(options), options).catch(nameSipPortFlag);
  const sipPoints: CeratopsNode["sipPoints"] = () => {
    const entity = node.managed.platform.runtime.adaptors.list().find(({ name }) => name === SIP);
    const listens = entity?.state === "active" && entity.definition.key === SipAdaptor.key;
    return listens ? listeningPointsOf(entity.host.adaptor) : [];
  };
  return { ...node, sipPoints, httpUrl: () => httpStatus(node.managed.platform).url ?? null };
}

function httpStatus({ runtime }: Platform): { url?: string | null; problem?: string | null } {
  const entity = runtime.adaptors.list().find(({ name }) => name === HTTP);
  return entity?.definition.key === RestAdaptor.key ? entity.host.adaptor.status!() : {};
}

/** The adaptor knows nothing of flags, and the flag moves only the plain UDP and TCP points. */
function nameSipPortFlag(error: unknown): never {
  const taken = error instanceof CeratopsError && /Cannot listen on (?:udp|tcp) .*choose another$/.test(error.message);
  throw taken ? new CeratopsError(error.code, `${error.message} with --sip-port`, { cause: error }) : error;
}

function bundleFor(options: NodeOptions): Bundle {
  const localize = (entity: DesiredEntity): DesiredEntity => {
    if (entity.name === HTTP && entity.adaptor.name === RestAdaptor.id.name) {
      return { ...entity, properties: localHttpProperties(entity.properties, options) };
    }
    if (entity.name !== SIP || entity.adaptor.name !== SipAdaptor.id.name) return entity;
    const ListeningPoints = localListeningPoints(entity.properties.ListeningPoints, options);
    return { ...entity, properties: { ...entity.properties, ListeningPoints } };
  };
  return {
    adaptors: [
      SipAdaptor,
      SipCallControl,
      CassandraAdaptor,
      CdrAdaptor,
      ConnectorAdaptor,
      CorrelationAdaptor,
      RestAdaptor,
      SqlAdaptor,
      TelnetAdaptor,
    ],
    services: BUNDLED_SERVICES,
    specs: [...BUNDLED_SPECS, UserLoginSpec, CdrStreamSpec, CorrelationConfigSpec, CorrelationIdPoolSpec],
    firstState,
    firstTables: [...FIRST_TABLES, CDR_STREAMS],
    vitalEntities: [SIP],
    // Only a port that was asked for can fail a start. The default one may be another node's.
    checkStart(platform): void {
      const { problem } = httpStatus(platform);
      if (!problem || options.httpPort === undefined) return;
      throw new CeratopsError("conflict", `${problem}. Choose another with --http-port`);
    },
    localize: (desired) => ({ ...desired, entities: desired.entities.map(localize) }),
  };
}

function firstState(): DesiredState {
  // It is stored, so that what the adaptor signed before a restart is still good after it.
  const Secret = crypto.getRandomValues(new Uint8Array(32)).toHex();
  const entities: DesiredEntity[] = [
    { name: SIP, adaptor: SipAdaptor.id, properties: { Secret }, state: "active" },
    { name: "call-control", adaptor: SipCallControl.id, properties: {}, state: "active" },
    { name: "cdr", adaptor: CdrAdaptor.id, properties: { DefaultStream: "default" }, state: "active" },
    { name: HTTP, adaptor: RestAdaptor.id, properties: {}, state: "active" },
  ];
  return {
    format: FORMAT,
    slee: { state: "running" },
    entities,
    links: entities.map(({ name }) => ({ name, entity: name })),
    services: FIRST_ACTIVE.map(({ id }) => ({ id, settings: {}, state: "active" })),
  };
}
