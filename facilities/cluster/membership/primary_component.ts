import { messageOf } from "../../../actors/errors.ts";
import type { Clock } from "../../../actors/time/clock.ts";
import type { Post } from "../post.ts";
import type { Membership } from "./membership.ts";
import type { Member } from "./membership_store.ts";

/**
 * A `member` holds its lease. One that has lost it is `unsure` until it has heard from the others. It is then
 * `degraded` if none of them reaches the database either and it is on the larger side, or else `out`, which is final.
 */
export type Standing = "member" | "unsure" | "degraded" | "out";

/** What a node says when another asks how things stand. */
interface Vote {
  readonly entitled: boolean;
  /** Whether it knows that the one that asks has been expelled. */
  readonly expelled: boolean;
}

const TOPIC = "standing";
/** Leases for which a node must find itself on the smaller side before it gives up. */
const MINORITY_LEASES = 2;

/**
 * Decides whether a node that cannot renew its lease may go on serving. Nothing stored depends on this: without its
 * lease, a node sends nothing for a replicated session, whichever way the vote goes.
 */
export class PrimaryComponent {
  standing: Standing = "member";
  /** Why it is not a member. */
  reason = "";
  /** Called when `standing` has changed. */
  readonly listeners = new Set<() => void>();
  #voting = false;
  #minoritySince: number | null = null;

  constructor(private readonly membership: Membership, private readonly post: Post, private readonly clock: Clock) {
    post.handle(TOPIC, (_, from): Vote => ({ entitled: membership.entitled, expelled: membership.isDead(from.epoch) }));
    membership.watchers.add(() => this.#review());
  }

  #review(): void {
    const { membership } = this;
    if (membership.expelled) {
      return this.#enter("out", "its lease ran out, and the other nodes have gone on without it");
    }
    if (membership.entitled) {
      this.#minoritySince = null;
      return this.#enter("member", "");
    }
    if (this.standing === "member") this.#enter("unsure", this.#cause());
    if (this.#voting) return;
    this.#voting = true;
    void this.#vote().finally(() => this.#voting = false);
  }

  #cause(): string {
    const { failure } = this.membership;
    return `it cannot renew its lease in the database: ${failure ? messageOf(failure.cause) : "it has been too slow"}`;
  }

  async #vote(): Promise<void> {
    const { membership, post, clock } = this;
    const { self } = membership;
    // A node that others cannot reach has no say, and cannot find out which side it is on.
    const voters = self.address === null ? [self] : membership.all.filter(({ address }) => address !== null);
    const ask = (voter: Member): Promise<Vote | null> =>
      voter.epoch === self.epoch
        ? Promise.resolve({ entitled: false, expelled: false })
        : post.ask<Vote>(voter, TOPIC, null, self.lease / 2).catch(() => null);
    const votes = await Promise.all(voters.map(ask));
    if (membership.entitled) return;
    if (votes.some((vote) => vote?.expelled)) return this.#enter("out", `${this.#cause()}. The other nodes can`);

    const heard = votes.filter((vote) => vote !== null).length;
    // The voters are in order of id, and the lowest breaks a tie.
    const larger = heard * 2 > voters.length || (heard * 2 === voters.length && votes[0] !== null);
    // If another node reaches the database, this one soon will too, or is expelled.
    const undecided = votes.some((vote) => vote?.entitled);
    if (larger || undecided) {
      this.#minoritySince = null;
      return undecided ? undefined : this.#enter("degraded", this.#cause());
    }
    if (clock.elapsed() - (this.#minoritySince ??= clock.elapsed()) < MINORITY_LEASES * self.lease) return;
    this.#enter("out", `${this.#cause()}. Its side has only ${heard} of the ${voters.length} nodes`);
  }

  #enter(standing: Standing, reason: string): void {
    if (this.standing === standing || this.standing === "out") return;
    [this.standing, this.reason] = [standing, reason];
    this.membership.degraded = standing === "degraded";
    if (standing === "out") this.membership.halt();
    for (const listener of this.listeners) listener();
  }
}
