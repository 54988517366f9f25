import type { ErrorCode } from "../../actors/errors.ts";
import type { Principal } from "../api/call.ts";
import type { DesiredNamespace } from "../desired_state.ts";
import type { ManagedNode } from "../managed_node.ts";
import type { Namespace } from "../namespaces/namespace.ts";

export const TOPIC = "operation";
/** Milliseconds that a node has to answer, unless the part says otherwise. */
export const PATIENCE = 3000;
/** Milliseconds after which an answer is taken to have left. */
export const DEPARTURE = 100;

/** What one node asks of another. */
export interface Question {
  readonly part: string;
  readonly input: unknown;
  readonly namespace: string;
  readonly user: Principal;
  readonly revision: number;
}

/** What a node says of a part that it has run. */
export type Reply<O> =
  | { readonly value: O }
  | { readonly refusal: { readonly code: ErrorCode; readonly message: string } };

/** Where a part runs, and for whom. On the node that took the request, it is the `Call`. */
export interface Site {
  readonly node: ManagedNode;
  readonly namespace: Namespace;
  readonly user: Principal;
  readonly desired: DesiredNamespace;
  /** Aborted once the answer has left, or nobody waits for it. */
  readonly signal: AbortSignal;
}

/** What an operation does on one node. It takes and gives plain data, and never asks another node. */
export interface Part<I, O> {
  /** Nodes know it by this, also nodes of different versions. */
  readonly name: string;
  readonly patience: number;
  run(input: I, site: Site): O | Promise<O>;
}

const PARTS = new Map<string, Part<never, unknown>>();

export function definePart<I, O>(name: string, run: Part<I, O>["run"], patience: number = PATIENCE): Part<I, O> {
  if (PARTS.has(name)) throw new Error(`Two parts are named ${name}`);
  const part = { name, patience, run };
  PARTS.set(name, part);
  return part;
}

export function partNamed(name: string): Part<never, unknown> | undefined {
  return PARTS.get(name);
}
