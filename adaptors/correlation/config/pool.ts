import { CeratopsError } from "../../../actors/errors.ts";
import { type Block, BlockIndex } from "./blocks.ts";

export const MOST_DIGITS = 18;
export const LONGEST_ID = 255;

/** How one pool is configured. */
export type PoolAttributes = {
  readonly AddressPrefixes: readonly string[];
  readonly NodeIds: readonly number[];
  readonly IsPreconfiguredCorrelationIdSetUsed: boolean;
  readonly PreconfiguredCorrelationIdSet: readonly string[];
  readonly MinCorrelationIDInCluster: string;
  readonly MaxCorrelationIDInCluster: string;
  readonly CorrelationIDNumberOfDigits: number;
  readonly CorrelationIDRangePerNode: readonly string[];
};

export function refuse(message: string): never {
  throw new CeratopsError("invalid", message);
}

/** The ids of each node that has any. It throws if the attributes do not agree. */
export function blocksOf(pool: string, attributes: PoolAttributes): Block[] {
  const { NodeIds, AddressPrefixes, IsPreconfiguredCorrelationIdSetUsed: listed } = attributes;
  if (AddressPrefixes.some((prefix) => prefix.trim() === "")) {
    refuse("AddressPrefixes has an empty prefix. For the default pool, give it no item");
  }
  if (NodeIds.length === 0) refuse("NodeIds is empty");
  if (new Set(NodeIds).size < NodeIds.length) refuse(`NodeIds has a node twice: ${NodeIds.join(", ")}`);
  const name = listed ? "PreconfiguredCorrelationIdSet" : "CorrelationIDRangePerNode";
  const { length } = attributes[name];
  if (length !== NodeIds.length) {
    refuse(`${name} needs one item for each of the ${NodeIds.length} NodeIds, and has ${length}. Set both at once`);
  }
  const blocks = listed ? listsOf(pool, attributes) : rangesOf(pool, attributes);
  return blocks.length > 0 ? blocks : refuse(`${name} gives no node an id`);
}

function listsOf(pool: string, { NodeIds, PreconfiguredCorrelationIdSet: sets }: PoolAttributes): Block[] {
  const blocks = NodeIds
    .map((node, index) => ({ pool, node, ids: sets[index].split(":").map((id) => id.trim()).filter(Boolean) }))
    .filter(({ ids }) => ids.length > 0);
  const odd = blocks.flatMap(({ ids }) => ids).find((id) => id.length > LONGEST_ID || /[\s,]/.test(id));
  if (odd !== undefined) {
    refuse(
      `PreconfiguredCorrelationIdSet has ${JSON.stringify(odd.slice(0, 40))}. Put colons between ids, each of which ` +
        `has at most ${LONGEST_ID} characters, and no space or comma`,
    );
  }
  const { overlap } = new BlockIndex(blocks);
  return overlap === null ? blocks : refuse(`PreconfiguredCorrelationIdSet has ${overlap.id} twice`);
}

function rangesOf(pool: string, attributes: PoolAttributes): Block[] {
  const limit = 10n ** BigInt(MOST_DIGITS);
  const min = wholeNumber("MinCorrelationIDInCluster", attributes.MinCorrelationIDInCluster, limit - 1n);
  const max = wholeNumber("MaxCorrelationIDInCluster", attributes.MaxCorrelationIDInCluster, limit - 1n);
  const digits = attributes.CorrelationIDNumberOfDigits;
  if (min > max) refuse(`MinCorrelationIDInCluster, ${min}, is above MaxCorrelationIDInCluster, ${max}`);
  if (String(max).length > digits) {
    refuse(`CorrelationIDNumberOfDigits is ${digits}, and MaxCorrelationIDInCluster has ${String(max).length} digits`);
  }
  const padded = (id: bigint): string => String(id).padStart(digits, "0");
  const blocks: Block[] = [];
  let next = min;
  for (const [index, node] of attributes.NodeIds.entries()) {
    const count = wholeNumber("CorrelationIDRangePerNode", attributes.CorrelationIDRangePerNode[index], limit);
    if (count > 0n) blocks.push({ pool, node, first: padded(next), last: padded(next + count - 1n) });
    next += count;
  }
  if (next - 1n <= max) return blocks;
  refuse(
    `CorrelationIDRangePerNode adds up to ${next - min} ids, and from ${min} to ${max} there are ${max - min + 1n}`,
  );
}

function wholeNumber(name: string, text: string, most: bigint): bigint {
  if (/^\d{1,40}$/.test(text.trim()) && BigInt(text) <= most) return BigInt(text);
  refuse(`${name} must be a whole number from 0 up to ${most}, in digits, not ${JSON.stringify(text.slice(0, 40))}`);
}
