import assert from "node:assert/strict";

/** An allocation as its service saw it. The data is different for each. */
export interface Held {
  readonly id: string;
  readonly data: string;
  readonly from: number;
  readonly until: number;
}

/** A get. While it has no outcome, or that is `unavailable`, it may have freed what it found. */
export interface Lookup {
  readonly id: string;
  readonly began: number;
  ended?: number;
  outcome?: string;
}

/** Checks that no id was held twice, and that each allocation's data went to one get of its id, if one was due it. */
export function checkHistory(allocations: readonly Held[], lookups: readonly Lookup[]) {
  const lookupsOf = Map.groupBy(lookups, ({ id }) => id);
  for (const [id, all] of Map.groupBy(allocations, ({ id }) => id)) {
    const gets = lookupsOf.get(id) ?? [];
    const doubtful = gets.filter(({ outcome = "unavailable" }) => outcome === "unavailable");
    let heldUntil = -Infinity;
    for (const { data, from, until } of all.sort((one, other) => one.from - other.from)) {
      const winners = gets.filter(({ outcome }) => outcome === data);
      assert.ok(winners.length <= 1, `${data} was given ${winners.length} times`);
      const freers = winners.length > 0 ? winners : doubtful.filter(({ began }) => began + 8000 >= from);
      const end = Math.min(until, ...freers.map(({ began }) => began));
      // A get may give way to one that is under way, which a third then beats.
      const gaveWay = (one: Lookup) =>
        winners.length > 0 && gets.some((other) => other.began <= one.ended! && other.ended! >= end && other !== one);
      const refused = gets.find((get) =>
        get.outcome === "no-data" && get.began > from && get.ended! < end && !gaveWay(get)
      );
      assert.equal(refused, undefined, `${data} was lost`);
      if (end <= from) continue;
      assert.ok(from >= heldUntil, `${id} was held twice at ${from}`);
      heldUntil = end;
    }
  }
  const idOf = new Map(allocations.map(({ id, data }) => [data, id]));
  for (const { id, outcome = "" } of lookups) assert.equal(idOf.get(outcome) ?? id, id);
}
