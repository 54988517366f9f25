import { type AdaptorContext, type AdaptorTimer, optional, type Resolved, sharedPort, thisNode, usage } from "ceratops";
import type { Answer, Outcome } from "./client/protocol.ts";

export const USES = {
  usage: usage({
    events: "counter",
    repeats: "counter",
    forwarded: "counter",
    busy: "counter",
    unauthorized: "counter",
  }),
  node: optional(thisNode()),
  port: optional(sharedPort()),
};

/** How far an activity has come. It is stored with the activity's session, in the same write as what handlers did. */
export interface Progress {
  /** The number of the last event that was fired. */
  taken: number;
  /** What became of that event. It is null until its last receiver has had it. */
  outcome: Outcome | null;
  /** When that event was done with. A retry leaves it alone, or each would need a write. */
  activeAt: number;
}

export type Reply = (answer: Answer) => void;

/** What the adaptor keeps for an activity. */
export interface Stream {
  readonly progress: Progress;
  readonly idle: AdaptorTimer;
  /** The requests that wait for the outcome. */
  waiting: Reply[];
  /** The number of the last event whose outcome is known to be stored. */
  confirmed: number;
}

export type Context = AdaptorContext<Stream, Resolved<typeof USES>>;
