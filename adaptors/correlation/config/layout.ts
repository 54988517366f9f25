import type { Profile } from "../../../actors/definitions/profile_spec.ts";
import { messageOf } from "../../../actors/errors.ts";
import { CorrelationError, type PoolChoice } from "../api.ts";
import { type Block, BlockIndex } from "./blocks.ts";
import { blocksOf, type PoolAttributes, refuse } from "./pool.ts";

/** An entity's pools: which one a request gets, and which node has each id. */
export class Layout {
  readonly blocks: Block[] = [];
  readonly index: BlockIndex;
  readonly #names = new Set<string>();
  /** The default pool has the empty prefix. */
  readonly #byPrefix = new Map<string, string>();
  #longestPrefix = 0;

  /** It throws if a pool is wrong, or two have an id or a prefix in common. */
  constructor(readonly pools: readonly Profile<PoolAttributes>[]) {
    for (const pool of pools) this.#add(pool.profileName, pool);
    this.index = new BlockIndex(this.blocks);
    const { overlap } = this.index;
    if (overlap === null) return;
    refuse(`Pools ${overlap.blocks[0].pool} and ${overlap.blocks[1].pool} overlap: both have the id ${overlap.id}`);
  }

  #add(name: string, pool: PoolAttributes): void {
    try {
      this.blocks.push(...blocksOf(name, pool));
    } catch (error) {
      refuse(`Pool ${name}: ${messageOf(error)}`);
    }
    this.#names.add(name);
    for (const prefix of pool.AddressPrefixes.length === 0 ? [""] : pool.AddressPrefixes.map((each) => each.trim())) {
      const other = this.#byPrefix.get(prefix) ?? name;
      const shared = prefix === "" ? "no AddressPrefixes, and only one can be the default" : `the prefix ${prefix}`;
      if (other !== name) refuse(`Pools ${other} and ${name} both have ${shared}`);
      this.#byPrefix.set(prefix, name);
      this.#longestPrefix = Math.max(this.#longestPrefix, prefix.length);
    }
  }

  blocksOn(node: number): Block[] {
    return this.blocks.filter((block) => block.node === node);
  }

  /** The name of the pool. */
  choose(choice: PoolChoice | undefined): string {
    if (choice?.pool !== undefined) {
      if (this.#names.has(choice.pool)) return choice.pool;
      throw new CorrelationError("no-pool", `There is no pool ${JSON.stringify(choice.pool)}`);
    }
    const address = choice?.address ?? "";
    for (let length = Math.min(address.length, this.#longestPrefix); length >= 0; length--) {
      const pool = this.#byPrefix.get(address.slice(0, length));
      if (pool !== undefined) return pool;
    }
    const unmatched = address === "" ? "" : `, and none has a prefix of ${JSON.stringify(address)}`;
    throw new CorrelationError("no-pool", `There is no default pool${unmatched}`);
  }
}
