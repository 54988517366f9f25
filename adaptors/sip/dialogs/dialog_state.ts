// A dialog as plain data (RFC 3261 §12), and the pure functions on it. It is stored as part of `DialogImage`.

import { type Payload, withPayload } from "../message/content.ts";
import { HeaderList } from "../message/header_list.ts";
import { type Message, RequestMessage } from "../message/message.ts";
import { NameAddress } from "../message/name_address.ts";
import { detached } from "../message/text.ts";
import { Uri } from "../message/uri.ts";
import { applyRoutes } from "../routing/route_set.ts";

/** An offer of a session description that has no answer yet, and the CSeq of the transaction that it came in. */
export interface Offer {
  readonly by: "local" | "remote";
  readonly transaction: string;
  /** What holds again if it is refused. */
  readonly before: Pick<DialogState, "localSdp" | "remoteOrigin">;
}

/** One early or confirmed dialog. A request that forked has several, until one is confirmed. */
export interface Fork {
  readonly name: string;
  readonly localTag: string;
  readonly remoteTag: string | null;
  target: string;
  routes: string[];
  localSequence: number;
  remoteSequence: number | null;
  offer: Offer | null;
  /** The last INVITE whose offer has been answered. Further descriptions in its responses only repeat that answer. */
  settled: string | null;
  /** RFC 3262: the last RSeq that came in, the RAck values that we owe, and the last RSeq that we sent. */
  remoteRseq: number | null;
  owedPracks: string[];
  localRseq: number;
  /** The RAck that we wait for. */
  awaitedPrack: string | null;
}

export interface Subscription {
  readonly event: string;
  readonly id: string | null;
  /** For a REFER that was relayed, its CSeq on the leg that it came from. */
  readonly alias: string | null;
  /** Whether a 2xx or a NOTIFY has shown that it exists. */
  granted: boolean;
  expiresAt: number;
}

export interface DialogState {
  /** Our tag, and the start of the tag of each further fork that we make. */
  readonly id: string;
  readonly role: "caller" | "callee";
  readonly callId: string;
  /** The two parties, with no tag. */
  readonly local: string;
  readonly remote: string;
  readonly secure: boolean;
  session: "none" | "early" | "confirmed" | "ended";
  forks: Fork[];
  forksMade: number;
  /** Whether `forks` has been narrowed to the one that was accepted. */
  established: boolean;
  /** The flow that the peer is known on. */
  flow: string | null;
  subscriptions: Subscription[];
  /** RFC 4028: the session interval in seconds, and who refreshes. */
  timer: { readonly interval: number; readonly refresher: "local" | "remote" } | null;
  peerAllowsUpdate: boolean;
  /** Our last description, and the origin line of the peer's, for a refresh that changes nothing. */
  localSdp: { readonly type: string; readonly body: string } | null;
  remoteOrigin: string | null;
}

/** Forks of one request that are kept. Further ones are ignored unless they answer. */
export const MOST_FORKS = 32;

/** Methods whose Contact moves the remote target. */
export const TARGET_REFRESH: ReadonlySet<string> = new Set(["INVITE", "UPDATE", "SUBSCRIBE", "NOTIFY", "REFER"]);

export function newState(
  fixed: Pick<DialogState, "id" | "role" | "callId" | "local" | "remote" | "secure" | "flow">,
  method: string,
): DialogState {
  return {
    ...fixed,
    local: detached(fixed.local),
    remote: detached(fixed.remote),
    session: method === "INVITE" ? "early" : "none",
    forks: [],
    forksMade: 0,
    established: false,
    subscriptions: [],
    timer: null,
    peerAllowsUpdate: false,
    localSdp: null,
    remoteOrigin: null,
  };
}

export function newFork(
  given: Pick<Fork, "name" | "localTag" | "remoteTag" | "target" | "routes"> & Partial<Fork>,
): Fork {
  return {
    localSequence: 0,
    remoteSequence: null,
    offer: null,
    settled: null,
    remoteRseq: null,
    owedPracks: [],
    localRseq: 0,
    awaitedPrack: null,
    ...given,
  };
}

/** The id of the dialog that one of our tags belongs to. */
export function dialogIdOf(tag: string): string {
  return tag.split(".", 1)[0];
}

/** The fork of that name, or with null, the confirmed or the latest one. */
export function forkNamed(state: DialogState, name: string | null): Fork | null {
  return (name === null ? state.forks.at(-1) : state.forks.find((fork) => fork.name === name)) ?? null;
}

/** The Record-Route entries of a message that can be read, in its order. */
export function recordedRoutes(message: Message): string[] {
  return message.fields.items("record-route").filter((entry) => NameAddress.parse(entry) !== null);
}

/** RFC 3261 §12.2.1.1. The request lacks only Via and Contact. */
export function requestOn(
  state: DialogState,
  fork: Pick<Fork, "localTag" | "remoteTag" | "target" | "routes">,
  method: string,
  sequence: number,
  payload: Payload | null,
): { request: RequestMessage; nextHop: Uri } {
  const fields = new HeaderList()
    .append("Max-Forwards", "70")
    .append("From", `${state.local};tag=${fork.localTag}`)
    .append("To", fork.remoteTag === null ? state.remote : `${state.remote};tag=${fork.remoteTag}`)
    .append("Call-ID", state.callId)
    .append("CSeq", `${sequence} ${method}`);
  const { uri, nextHop } = applyRoutes(
    fields,
    Uri.parse(fork.target)!,
    fork.routes.map((route) => NameAddress.parse(route)!),
  );
  return { request: new RequestMessage(method, uri, sequence, fields, withPayload(fields, payload)), nextHop };
}
