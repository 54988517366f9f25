import { CallbackTimeout } from "../actors/time/timer_wheel.ts";
import type { ManagedNode } from "./managed_node.ts";

/** Milliseconds that handlers and adaptors get to finish, once a drain has run out. */
export const STOP_GRACE = 1000;

/** The last drain of a node: of all its namespaces, with their sessions handed over, and under one deadline. */
export class Drain {
  /** Resolves if the drain is given up. */
  readonly overdue: Promise<void>;
  readonly #overdue = Promise.withResolvers<void>();
  #over = false;
  readonly #deadline = new CallbackTimeout(() => {
    const { trace, platform, cluster } = this.node;
    const busy = platform.runtime.adaptors.list().filter(({ state }) => state !== "inactive").map(({ name }) => name);
    const entities = busy.length === 0 ? "" : `. These adaptor entities have not stopped: ${busy.join(", ")}`;
    trace.warning("The node stops with work unfinished: {}{}", JSON.stringify(platform.runtime.census()), entities);
    // Adaptors that wait for a shared store that is down would keep their ports.
    if (cluster.members.clustered) this.abandon();
    this.#overdue.resolve();
  });

  constructor(private readonly node: ManagedNode) {
    this.overdue = this.#overdue.promise;
  }

  /** With null, it has no limit. Nothing is stored or sent for a session once it resolves. */
  async run(timeout: number | null): Promise<void> {
    await Promise.race([this.#handOver(timeout ?? undefined), this.overdue]);
    this.node.platform.runtime.kernel.wheel.cancel(this.#deadline);
    for (const namespace of this.node.namespaces.values()) namespace.close();
    this.#over = true;
  }

  /** Brings the end of a drain that is under way nearer, and never puts it off. */
  hasten(timeout: number): void {
    const due = this.#deadline.slot === null ? Infinity : this.#deadline.due;
    if (this.node.clock.elapsed() + timeout + STOP_GRACE < due) void this.#handOver(timeout);
  }

  /** Has the node fall silent with no more of a drain, since another may be doing its work by now. */
  abandon(): void {
    this.#over = true;
    this.#overdue.resolve();
    for (const namespace of this.node.namespaces.values()) namespace.abandon();
  }

  async #handOver(timeout: number | undefined): Promise<void> {
    const { platform, namespaces } = this.node;
    if (this.#over) return;
    if (timeout !== undefined) platform.runtime.kernel.wheel.arm(this.#deadline, timeout + STOP_GRACE);
    await Promise.all([...namespaces.values()].map((each) => each.handOver(timeout)));
  }
}
