// How far a reader has come on each of several nodes, as one word: `101:a1x-5c,102:a7k-2`.

import { CeratopsError } from "../../actors/errors.ts";

export function writePlaces(places: Iterable<readonly [node: number, place: string]>): string {
  // JSON keeps a lone surrogate, which a URL cannot carry.
  const encoded = (text: string): string => encodeURIComponent(JSON.stringify(text).slice(1, -1));
  return Array.from(places, ([node, place]) => `${node}:${encoded(place)}`).join(",");
}

export function readPlaces(text: string): Map<number, string> {
  try {
    return new Map(
      text.split(",").map((each) => {
        const [, node, place] = /^([1-9]\d{0,4}):(.*)$/.exec(each)!;
        return [Number(node), JSON.parse(`"${decodeURIComponent(place)}"`)];
      }),
    );
  } catch {
    throw new CeratopsError(
      "invalid",
      `Cannot go on after ${JSON.stringify(text.slice(0, 64))}: in a cluster, give just what the last answer said`,
    );
  }
}
