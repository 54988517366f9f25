// A flow as text, so that a binding, a dialog or a Record-Route entry can lead back to it (RFC 5626 §5.2).

import { isPrivate } from "../message/host.ts";
import type { RequestMessage } from "../message/message.ts";
import type { NameAddress } from "../message/name_address.ts";
import type { Via } from "../message/via.ts";
import { defaultPort } from "../transport/locator.ts";
import { type Endpoint, type Flow, type Transport, TRANSPORTS } from "../transport/network.ts";
import type { LocalPoints } from "./local_points.ts";

/**
 * How much a peer depends on its flow. `!`: nothing else reaches it. `+`: the flow is best while it is open. `-`: its
 * URI says where it is, and the flow only records where it was seen.
 */
export type Tie = "!" | "+" | "-";

const LETTERS: Readonly<Record<Transport, string>> = { udp: "u", tcp: "t", tls: "s", ws: "w", wss: "x" };
const FORMAT = /^([utswx])(\d+)_([0-9a-f.:]+)_(\d+)(?:_(\d+))?[!+-]$/;

/** What a reference says: the peer, the place of the listener among its node's, and in a cluster, that node. */
export interface FlowName extends Endpoint {
  readonly index: number;
  readonly node: number | null;
}

export function formatFlow({ transport, index, address, port, node }: FlowName, tie: Tie): string {
  return `${LETTERS[transport]}${index}_${address}_${port}${node === null ? "" : `_${node}`}${tie}`;
}

export function flowRef(points: LocalPoints, flow: Flow, tie: Tie): string {
  const { transport, address, port, listener } = flow;
  const index = listener.remote?.index ?? Math.max(points.listeners.indexOf(listener), 0);
  const node = listener.remote?.node ?? points.relays?.cluster.nodeId ?? null;
  return formatFlow({ transport, index, address, port, node }, tie);
}

export function tieOf(ref: string): Tie {
  return ref[ref.length - 1] as Tie;
}

export function withTie(ref: string, tie: Tie): string {
  return ref.slice(0, -1) + tie;
}

export function addressOfRef(ref: string): string | null {
  return FORMAT.exec(ref)?.[3] ?? null;
}

function parseFlow(ref: string): FlowName | null {
  const [, letter, index, address, port, node] = FORMAT.exec(ref) ?? [];
  const transport = TRANSPORTS.find((each) => LETTERS[each] === letter);
  if (transport === undefined) return null;
  return { transport, index: Number(index), address, port: Number(port), node: node ? Number(node) : null };
}

/** The flow, or null if it has closed. A datagram can leave from any node, but a connection ends with its own. */
export function findFlow(points: LocalPoints, ref: string): Flow | null {
  const name = parseFlow(ref);
  const { relays } = points;
  if (name === null) return null;
  if (relays === null || name.node === null || name.node === relays.cluster.nodeId) return localFlow(points, name);
  if (!relays.reaches(name.node)) return name.transport === "udp" ? localFlow(points, name) : null;
  const flow = relays.flow(name);
  return flow.open ? flow : null;
}

/** For a reference that a node of the cluster made. If the flow has closed, this is one that says so. */
export function flowOrClosed(points: LocalPoints, ref: string): Flow {
  return findFlow(points, ref) ?? points.relays!.flow(parseFlow(ref)!);
}

/** This node's flow to the same peer, or null. */
export function localFlow(points: LocalPoints, { transport, index, address, port }: FlowName): Flow | null {
  // The index is only a hint, since the listening points may have changed since.
  const hinted = points.listeners.at(index);
  const fits = hinted?.transport === transport && hinted.address.includes(":") === address.includes(":");
  return (fits ? hinted : points.listenerFor(transport, address))?.find(address, port) ?? null;
}

/** How the sender of a request depends on the flow that it came on, if `contact` is to be reached. */
export function tieFor(request: RequestMessage, via: Via, flow: Flow, contact: NameAddress): Tie {
  // A proxy in between is the one that has to keep the flow.
  if (request.fields.items("via").length > 1) return "-";
  const { uri } = contact;
  if (flow.transport === "ws" || flow.transport === "wss" || uri.host.endsWith(".invalid")) return "!";
  if (uri.parameter("ob") !== null || contact.parameter("reg-id") !== null) return "!";
  const standard = defaultPort(flow.transport);
  const itself = uri.host === via.host && (uri.port ?? standard) === (via.port ?? standard);
  if (uri.host !== flow.address) {
    const hidden = isPrivate(uri.host) && (via.host !== flow.address || !isPrivate(flow.address));
    if (hidden) return "!";
    // A name or another public address may well be right, so only a peer that asks with rport is tied.
    return itself && via.wantsSourcePort ? "+" : "-";
  }
  if (flow.transport !== "udp") return itself ? "+" : "-";
  return itself && via.wantsSourcePort && (uri.port ?? standard) !== flow.port ? "!" : "-";
}
