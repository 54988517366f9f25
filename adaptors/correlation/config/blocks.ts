/** The ids from `first` to `last`, which are padded to the same number of digits, and so compare as text. */
export interface Range {
  readonly first: string;
  readonly last: string;
}

/** The ids that one node has in one pool. */
export type Block = { readonly pool: string; readonly node: number } & (Range | { readonly ids: readonly string[] });

const DIGITS = /^\d+$/;

function compare(one: string, other: string): number {
  return one.length - other.length || (one < other ? -1 : one > other ? 1 : 0);
}

export function sizeOf(block: Block): bigint {
  return "ids" in block ? BigInt(block.ids.length) : BigInt(block.last) - BigInt(block.first) + 1n;
}

/** Finds the block of an id. A range costs the same whatever its size. */
export class BlockIndex {
  /** An id that the blocks have twice, or null. With one, `find` cannot be relied on. */
  overlap: { readonly id: string; readonly blocks: readonly [Block, Block] } | null = null;
  readonly #ranges: (Block & Range)[];
  readonly #listed = new Map<string, Block>();

  constructor(blocks: readonly Block[]) {
    const ranges = this.#ranges = blocks.filter((block) => "first" in block);
    ranges.sort((one, other) => compare(one.first, other.first));
    for (let i = 1; i < ranges.length; i++) {
      const [before, range] = [ranges[i - 1], ranges[i]];
      if (compare(range.first, before.last) <= 0) this.overlap ??= { id: range.first, blocks: [before, range] };
    }
    for (const block of blocks) {
      for (const id of "ids" in block ? block.ids : []) {
        const other = this.find(id);
        if (other !== undefined) this.overlap ??= { id, blocks: [other, block] };
        this.#listed.set(id, block);
      }
    }
  }

  find(id: string): Block | undefined {
    const listed = this.#listed.get(id);
    if (listed !== undefined || !DIGITS.test(id)) return listed;
    let [low, high] = [0, this.#ranges.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      const range = this.#ranges[middle];
      if (compare(id, range.first) < 0) high = middle;
      else if (compare(id, range.last) > 0) low = middle + 1;
      else return range;
    }
    return undefined;
  }
}
