// Hosts, a network and a database in virtual time, each of which can fail. The nodes on them run the real cluster code.

import { setImmediate } from "node:timers/promises";
import type { Clock } from "../../../../actors/time/clock.ts";
import { MemoryMembershipStore } from "../../../../facilities/cluster/membership/memory_membership_store.ts";
import type { Transport } from "../../../../facilities/cluster/post.ts";
import { MemorySessionStore } from "../../../../facilities/cluster/sessions/memory_session_store.ts";
import { seededRandom } from "../../../../facilities/testing/seeded_random.ts";
import { VirtualClock } from "../../../../facilities/testing/virtual_clock.ts";

export class World {
  readonly clock = new VirtualClock(Date.UTC(2030, 0, 1));
  readonly sessions = new MemorySessionStore();
  readonly membership = new MemoryMembershipStore();
  readonly random: () => number;
  /** By address. */
  readonly hosts = new Map<string, Host>();
  databaseDown = false;
  /** The share of calls to the database that fail, before or after they take effect, and of messages that are lost. */
  faultRate = 0;

  constructor(seed: number) {
    this.random = seededRandom(seed);
  }

  readonly below = (limit: number) => Math.floor(this.random() * limit);

  after(delay: number, callback: () => void): void {
    this.clock.wakeAt(this.clock.elapsed() + delay, callback);
  }

  async advance(milliseconds: number): Promise<void> {
    const end = this.clock.elapsed() + milliseconds;
    do await setImmediate(); while (this.clock.runNext(end));
    this.clock.skip(end - this.clock.elapsed());
  }
}

/** One process. It is its node's clock, since all that a node does begins with a wake or an arrival. */
export class Host implements Clock {
  state: "running" | "paused" | "dead" = "running";
  /** Hosts reach each other only on the same side. */
  side = 0;
  reachesDatabase = true;
  /** What happens to it just after its next write has taken effect, before it hears so. */
  afterWrite: (() => void) | null = null;
  #held: (() => void)[] = [];
  #receiver: (text: string) => void = () => {};
  readonly #origin: number;
  readonly #skew: number;

  constructor(private readonly world: World, readonly address: string) {
    this.#origin = world.clock.elapsed();
    this.#skew = world.below(200);
    world.hosts.set(address, this);
  }

  now = () => this.world.clock.now() + this.#skew;
  elapsed = () => this.world.clock.elapsed() - this.#origin;
  precise = this.elapsed;
  afterIo = (callback: () => void) => void this.wakeAt(this.elapsed(), callback);

  wakeAt(time: number, callback: () => void): () => void {
    let wanted = true;
    const cancel = this.world.clock.wakeAt(time + this.#origin, () => this.run(() => wanted && callback()));
    return () => {
      wanted = false;
      cancel();
    };
  }

  run(callback: () => void): void {
    if (this.state === "running") callback();
    else if (this.state === "paused") this.#held.push(callback);
  }

  pause(milliseconds: number): void {
    if (this.state !== "running") return;
    this.state = "paused";
    this.world.after(milliseconds, () => {
      if (this.state === "paused") this.state = "running";
      // What was due meanwhile comes in any order.
      for (const callback of this.#held.splice(0)) this.world.after(this.world.below(2), () => this.run(callback));
    });
  }

  readonly transport: Transport = {
    listen: (receiver) => this.#receiver = receiver,
    send: ({ address }, text) => {
      const { world } = this;
      const to = world.hosts.get(address!);
      if (to === undefined || to.side !== this.side || world.random() < world.faultRate) return;
      world.after(1, () => to.run(() => to.#receiver(text)));
    },
  };

  /** A store as this host reaches it. */
  remote<S extends object>(store: S): S {
    const { world } = this;
    const call = (method: (...args: unknown[]) => Promise<unknown>, args: unknown[]) =>
      new Promise((resolve, reject) => {
        const answer = (settle: () => void) => world.after(world.below(4), () => this.run(settle));
        const fails = () => world.databaseDown || !this.reachesDatabase || world.random() < world.faultRate;
        const refuse = () => answer(() => reject(new Error("the connection was reset")));
        world.after(world.random() < world.faultRate ? world.below(400) : world.below(4), async () => {
          if (fails()) return refuse();
          const result = await method.apply(store, args).catch((error) => error);
          if (result instanceof Error) return refuse();
          if (method.name === "write") {
            this.afterWrite?.();
            this.afterWrite = null;
          }
          if (fails()) refuse();
          else answer(() => resolve(result));
        });
      });
    return new Proxy(store, {
      get: (_, name) => (...args: unknown[]) => call(Reflect.get(store, name) as never, args),
    });
  }
}
