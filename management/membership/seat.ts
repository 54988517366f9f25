import type { Clock } from "../../actors/time/clock.ts";
import type { Membership } from "../../facilities/cluster/membership/membership.ts";
import type { Member } from "../../facilities/cluster/membership/membership_store.ts";
import { PrimaryComponent } from "../../facilities/cluster/membership/primary_component.ts";
import { Post, type Transport } from "../../facilities/cluster/post.ts";
import { within } from "../../facilities/cluster/waiting.ts";

/** What has become of another member. */
export type Movement = "joined" | "left" | "expelled";

const TOPIC = { farewell: "members.farewell", changed: "members.changed" };
/** Milliseconds for each step of leaving. If one takes longer, the others find out when the lease runs out. */
const STEP = { farewell: 100, removal: 200, notice: 50 };

/** A node's place in a cluster, whether it works or only votes. */
export class Seat {
  readonly post: Post;
  readonly primary: PrimaryComponent;
  /** A member whose farewell comes late is reported as `expelled`, and then as `left`. */
  readonly listeners = new Set<(movement: Movement, id: number) => void>();
  /** Told of a connection to the cluster port that was turned away. */
  onStranger: (peer: string, reason: string) => void = () => {};
  #known: readonly Member[];
  /** The epochs of the members that have said that they leave. */
  readonly #leaving = new Set<number>();
  #left: Promise<void> | null = null;

  constructor(readonly members: Membership, transport: Transport, private readonly clock: Clock) {
    this.post = new Post(transport, members, clock);
    this.primary = new PrimaryComponent(members, this.post, clock);
    this.#known = this.others;
    members.listeners.add(() => this.#compare());
    this.post.handle(TOPIC.changed, () => members.refresh());
    this.post.handle(TOPIC.farewell, (_, { id, epoch }) => {
      if (members.isDead(epoch)) this.#report("left", id);
      else this.#leaving.add(epoch);
    });
    for (const other of this.others) this.post.tell(other, TOPIC.changed, null);
  }

  get others(): Member[] {
    return this.members.all.filter(({ epoch }) => epoch !== this.members.self.epoch);
  }

  /** Frees the node's id and sessions, and has the others see that at once. A node that is out says nothing. */
  leave(): Promise<void> {
    return this.#left ??= this.#leave();
  }

  async #leave(): Promise<void> {
    const { members, post, clock, others } = this;
    const announce = (topic: string, timeout: number): Promise<unknown> =>
      Promise.allSettled(others.map((other) => post.ask(other, topic, null, timeout)));
    if (this.primary.standing !== "out") {
      await announce(TOPIC.farewell, STEP.farewell);
      await within(clock, STEP.removal, members.leave()).catch(() => {});
      await announce(TOPIC.changed, STEP.notice);
    }
    post.close();
  }

  #compare(): void {
    const [before, now] = [this.#known, this.others];
    const lacking = (members: readonly Member[]) => (one: Member) => !members.some(({ epoch }) => epoch === one.epoch);
    this.#known = now;
    for (const { id, epoch } of before.filter(lacking(now))) {
      const left = this.#leaving.delete(epoch);
      this.#report(left ? "left" : "expelled", id);
      // The others need not wait for their next beat to take their shares of its sessions.
      if (!left) { for (const other of now) this.post.tell(other, TOPIC.changed, null); }
    }
    for (const { id } of now.filter(lacking(before))) this.#report("joined", id);
  }

  #report(movement: Movement, id: number): void {
    for (const listener of this.listeners) listener(movement, id);
  }
}
