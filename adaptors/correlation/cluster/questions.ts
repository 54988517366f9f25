// What nodes ask each other. Each question can be repeated, or come late, and do no harm.

import type { Block } from "../config/blocks.ts";
import type { Cursor, Holding, Page, Verdict } from "../ledger.ts";

export type Question =
  /** Keep this. */
  | { readonly kind: "copy"; readonly holding: Holding }
  /** What do you know of this id? A `lookup` is a ticket, by which a delivery is counted once. */
  | { readonly kind: "read"; readonly id: string; readonly lookup: string | null }
  /** Is this request the first that wants to free this allocation? */
  | { readonly kind: "promise"; readonly freed: Holding }
  /** Free this allocation, if the id is yours, and you have not restarted since you answered as `run`. */
  | { readonly kind: "free"; readonly freed: Holding; readonly run: string }
  /** The owner, or every node, has let this request free this allocation. Is it the first that you know of? */
  | { readonly kind: "witness"; readonly freed: Holding }
  /** These ids are mine from now on. Give me all that you know, a page at a time. */
  | { readonly kind: "claim"; readonly blocks: readonly Block[]; readonly after: Cursor | null };

interface Answers {
  copy: true;
  read: { readonly owns: boolean; readonly run: string; readonly holding: Holding | null };
  promise: Verdict;
  free: Verdict | "not-mine";
  witness: boolean;
  /** `keeps` is an id of the claim that the node has as its own. */
  claim: Page | { readonly keeps: string };
}

export type Answer<Q extends Question = Question> = Answers[Q["kind"]];
