// Our Record-Route entry carries the flows of both sides, signed. So a later request of the dialog finds a peer behind
// NAT, and one from outside the trusted networks can go to the other side and nowhere else.

import type { HeaderList } from "../message/header_list.ts";
import type { RequestMessage } from "../message/message.ts";
import type { Uri } from "../message/uri.ts";
import type { Stack } from "../stack.ts";
import type { Flow } from "../transport/network.ts";
import { addressOfRef, findFlow, flowRef, type Tie, tieOf, withTie } from "./flow_ref.ts";

/** One side of a proxied dialog. `facing` is where we ask it to send, which may not be how this one request travels. */
export interface Side {
  readonly flow: Flow;
  readonly facing: Pick<Flow, "listener" | "address">;
  readonly tie: Tie;
}

export function addRecordRoute(
  stack: Stack,
  fields: HeaderList,
  request: RequestMessage,
  caller: Side,
  callee: Side,
): void {
  const { points, signer, context } = stack;
  const secure = request.uri.scheme === "sips";
  const flows = `${flowRef(points, caller.flow, caller.tie)}~${flowRef(points, callee.flow, callee.tie)}`;
  const node = context.cluster === null ? "" : `;n=${context.cluster.nodeId}`;
  const parameters = `;lr;f=${flows}~${signer.sign(request.callId, request.from.tag ?? "", flows)}${node}`;
  const [upstream, downstream] = [points.uriFor(caller.facing, secure), points.uriFor(callee.facing, secure)];
  // RFC 5658: sides that reach us in different ways each get an entry of their own.
  if (upstream !== downstream) fields.prepend("Record-Route", `<${upstream}${parameters}>`);
  fields.prepend("Record-Route", `<${downstream}${parameters}>`);
}

/** The node that an entry says it is from, or null. */
export function recorderOf(entry: Uri): number | null {
  return Number(entry.parameter("n")) || null;
}

/** Whether a node of this cluster wrote the entry, for the request's dialog. */
export function isSigned({ signer }: Stack, { callId, from, to }: RequestMessage, entry: Uri): boolean {
  const [caller, callee, signature] = entry.parameter("f")?.split("~") ?? [];
  return signature !== undefined &&
    [from, to].some(({ tag }) => signer.verify(signature, callId, tag ?? "", `${caller}~${callee}`));
}

/** Whether an entry is that of a node that is dead, or was this one at another address. Any node stands in for it. */
export function isInherited(stack: Stack, request: RequestMessage, entry: Uri): boolean {
  const node = stack.relays === null ? null : recorderOf(entry);
  return node !== null && !stack.relays!.reaches(node) && isSigned(stack, request, entry);
}

/** Whether a request may follow its route, and the flow or the address that it must then go to, if any. */
export type Passage = { readonly flow: string | null; readonly confinedTo?: string } | null;

const ANYWHERE: Passage = { flow: null };

/** Reads our entry in a request inside a dialog. */
export function passageOf(stack: Stack, request: RequestMessage, ours: Uri, trusted: boolean): Passage {
  const [caller, callee, signature] = ours.parameter("f")?.split("~") ?? [];
  if (signature === undefined || (trusted && tieOf(caller) === "-" && tieOf(callee) === "-")) {
    return trusted ? ANYWHERE : null;
  }
  const signedFor = (tag: string | null): boolean =>
    stack.signer.verify(signature, request.callId, tag ?? "", `${caller}~${callee}`);
  const other = signedFor(request.from.tag) ? callee : signedFor(request.to.tag) ? caller : null;
  if (other === null) return trusted ? ANYWHERE : null;
  if (trusted) return tieOf(other) === "-" ? ANYWHERE : { flow: other };
  if (tieOf(other) === "!" || findFlow(stack.points, other) !== null) return { flow: withTie(other, "!") };
  // A connection that has closed can be made again, but only to the same host.
  return { flow: null, confinedTo: addressOfRef(other) ?? "" };
}
