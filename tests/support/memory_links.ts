import type { Transport } from "../../facilities/cluster/post.ts";

/** The transports of nodes in one process. */
export class MemoryLinks {
  /** Whether text gets from one epoch to another. */
  passes: (from: number, to: number) => boolean = () => true;
  readonly #receivers = new Map<number, (text: string) => void>();

  transportFor(epoch: number): Transport {
    return {
      listen: (receiver) => void this.#receivers.set(epoch, receiver),
      send: (to, text) => queueMicrotask(() => this.passes(epoch, to.epoch) && this.#receivers.get(to.epoch)?.(text)),
    };
  }
}
