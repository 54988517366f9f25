import type { SessionChange } from "./session_store.ts";

/** The keys that a change points at its session, and those that it frees. Most changes have neither. */
export function keyChanges({ body, keys, formerKeys, absorbed }: SessionChange): {
  added: readonly string[];
  dropped: readonly string[];
} {
  if (body === null) return { added: [], dropped: formerKeys };
  // A former key may have been an absorbed session's.
  return { added: absorbed.length > 0 ? keys : without(keys, formerKeys), dropped: without(formerKeys, keys) };
}

function without(keys: readonly string[], others: readonly string[]): readonly string[] {
  if (others.length === 0) return keys;
  if (keys.every((key, i) => key === others[i])) return [];
  const known = new Set(others);
  return keys.filter((key) => !known.has(key));
}
