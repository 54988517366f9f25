// Parallel and serial forking (RFC 3261 §16.6), and recursion on redirects (§16.7 step 4), as plain data. Which response
// the caller gets at the end is the adaptor's part.

import type { Content, IncomingRequest, IncomingResponse, SipAddress } from "ceratops/sip";
import { type Find, locate, type Waiting } from "./locating.ts";
import {
  addressesOf,
  byPreference,
  resolve,
  type Router,
  type RoutingUses,
  type Target,
  type Targets,
} from "./targets.ts";

/** Targets of one request, redirects included. It is RFC 5393's default for Max-Breadth. */
const MOST_TARGETS = 60;

export interface Hunt {
  waiting: Targets;
  /** Every target so far, tried or waiting, so that none is tried twice. */
  known: string[];
  /** Branches with no final response. */
  pending: number;
  /** By branch, what takes its place if its flow has failed. */
  spares: Record<string, Target>;
  /** Whether an answer or a 6xx has ruled out further branches. */
  over: boolean;
}

/** Starts a branch, and returns the id that its responses will carry. */
export type Ring = (request: IncomingRequest, target: Target & Content) => string;

const forward: Ring = (request, target) => request.forward(target);

export function newHunt(): Hunt {
  return { waiting: [], known: [], pending: 0, spares: {}, over: false };
}

/** Rings the first group of targets, and puts the rest ahead of those that wait. It returns false if none is new. */
export function hunt(state: Hunt, request: IncomingRequest, targets: Targets, ring: Ring = forward): boolean {
  const isNew = ({ to, flow = "" }: Target): boolean => {
    // A redirect names no flow, and then its URI alone decides.
    const key = `${to} ${flow}`;
    const { known } = state;
    return known.length < breadthOf(request) && !known.some((each) => each.startsWith(key)) && known.push(key) > 0;
  };
  const [first = [], ...rest] = targets.map((group) => group.filter(isNew)).filter((group) => group.length > 0);
  state.waiting.unshift(...rest);
  ringAll(state, request, first, ring);
  return first.length > 0;
}

/** Takes note of a response, and rings whatever comes next because of it. */
export function huntOn(state: Hunt, sbb: Router, response: IncomingResponse, ring: Ring = forward): Waiting {
  const { status, cause, requestId } = response;
  const spare = state.spares[requestId];
  if (spare !== undefined) delete state.spares[requestId];
  if (status < 200) return;
  state.pending--;
  state.over ||= status < 300 || status >= 600;
  if (state.over || cause === null || cause.answered || cause.cancelled) return;

  if (spare !== undefined && (response.local || status === 408 || status === 430)) {
    response.drop();
    ringAll(state, cause, [spare], ring);
  } else if (status <= 302 && sbb.uses.FollowRedirects) {
    const contacts = response.message.addresses("Contact")?.slice(0, MOST_TARGETS) ?? [];
    return locate(sbb, () => addressesOf(sbb.uses, contacts.map(({ uri }) => uri)), (find, failed) => {
      if (failed || !hunt(state, cause, redirected(sbb.uses, contacts, find), ring)) {
        return ringNext(state, cause, ring);
      }
      response.drop();
      if (cause.method === "INVITE") cause.respond(181);
    });
  } else ringNext(state, cause, ring);
}

function ringNext(state: Hunt, request: IncomingRequest, ring: Ring): void {
  if (state.pending === 0) ringAll(state, request, state.waiting.shift() ?? [], ring);
}

function breadthOf({ message }: IncomingRequest): number {
  const given = Number(message.header("Max-Breadth") ?? MOST_TARGETS);
  return given >= 1 ? Math.min(Math.floor(given), MOST_TARGETS) : MOST_TARGETS;
}

function ringAll(state: Hunt, request: IncomingRequest, group: Target[], ring: Ring): void {
  // The targets share the request's breadth, so that a loop that forks at each turn cannot multiply without end.
  const count = state.known.length;
  const headers = count > 1 ? { "Max-Breadth": Math.floor(breadthOf(request) / count) } : undefined;
  for (const target of group) {
    const branch = ring(request, headers === undefined ? target : { ...target, headers });
    if (target.spare !== undefined) state.spares[branch] = target.spare;
    state.pending++;
  }
}

/** The targets of a 3xx. For contacts of one q-value, the first groups of each ring together, then the second. */
function redirected(uses: RoutingUses, contacts: readonly SipAddress[], find: Find): Targets {
  return byPreference(contacts, (contact) => Number(contact.parameter("q") ?? 1)).flatMap((group) => {
    const lists = group.map(({ uri }) => resolve(uses, uri, find));
    const length = Math.max(...lists.map((list) => list.length));
    return Array.from({ length }, (_, index) => lists.flatMap((list) => list[index] ?? []));
  });
}
