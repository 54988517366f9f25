import { Queue } from "../../actors/mailboxes/queue.ts";
import { type Block, sizeOf } from "./config/blocks.ts";

/** The most ids that a node keeps track of. A larger block can never be full. */
export const MOST_IDS = 1_000_000;

/** The free ids of one block. All are given out before any is used again, so a late lookup seldom finds another's. */
export class Stock {
  readonly #size: bigint;
  readonly #first: bigint;
  #position = 0n;
  /** In the order in which they were freed. A block that cannot be full goes round again instead. */
  readonly #freed: Queue<string> | null;
  readonly #queued = new Set<string>();

  constructor(private readonly block: Block, private readonly isHeld: (id: string) => boolean) {
    this.#size = sizeOf(block);
    this.#first = "ids" in block ? 0n : BigInt(block.first);
    this.#freed = this.#size <= MOST_IDS ? new Queue() : null;
  }

  /** An id that is not held, or null. */
  take(): string | null {
    const freed = this.#freed;
    for (const end = freed === null ? this.#position + this.#size : this.#size; this.#position < end;) {
      const id = this.#at(this.#position++ % this.#size);
      if (!this.isHeld(id)) return id;
    }
    for (let id = freed?.shift(); id !== undefined; id = freed!.shift()) {
      this.#queued.delete(id);
      if (!this.isHeld(id)) return id;
    }
    return null;
  }

  giveBack(id: string): void {
    if (this.#freed === null || this.#queued.has(id)) return;
    this.#queued.add(id);
    this.#freed.push(id);
  }

  #at(position: bigint): string {
    const { block } = this;
    return "ids" in block
      ? block.ids[Number(position)]
      : String(this.#first + position).padStart(block.first.length, "0");
  }
}
