import type { Clock } from "../../actors/time/clock.ts";
import type { Post } from "../../facilities/cluster/post.ts";
import { DEPARTURE, type Question, type Reply, TOPIC } from "./part.ts";

/** The names of the two parts that a quorum node has too. */
export const END = "end";
export const STANDING = "standing";

/** What an operator asks of a node's process. */
export interface EndOrder {
  readonly ending: "exit" | "restart" | "kill";
  /** Milliseconds of its drain, or null for no limit. */
  readonly timeout: number | null;
}

/** Lets operators see and end a quorum node through the others. It resolves once one has asked it to end. */
export function answerAsQuorum(post: Post, clock: Clock, standing: () => string): Promise<EndOrder["ending"]> {
  return new Promise((resolve) => {
    post.handle(TOPIC, ({ part, input }: Question): Reply<unknown> => {
      if (part === STANDING) return { value: { standing: standing(), state: null, sessions: null } };
      if (part !== END) throw new Error("it is a quorum node");
      clock.wakeAt(clock.elapsed() + DEPARTURE, () => resolve((input as EndOrder).ending));
      return { value: null };
    });
  });
}
