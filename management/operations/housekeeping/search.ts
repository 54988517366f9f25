// What the commands that find and inspect things share.

import { z } from "zod";
import { CeratopsError } from "../../../actors/errors.ts";
import { serialOf } from "../../../actors/routing/ref_table.ts";
import type { Call } from "../../api/call.ts";
import type { Shown } from "../../api/operation.ts";
import { pageOf, PAGING } from "../../api/paging.ts";
import { foundIn, liveNodes, repliesOf, sumOf } from "../../cluster/gather.ts";
import { definePart, type Site } from "../../cluster/part.ts";
import { readPlaces, writePlaces } from "../../cluster/places.ts";
import { Inspector } from "../../housekeeping/inspector.ts";
import { scan, type Search } from "../../housekeeping/scan.ts";
import { parseTime, shortTime, TIME_SYNTAX } from "../../housekeeping/time_text.ts";
import { nodeId, nodes } from "../schemas.ts";

type Row = Readonly<Record<string, unknown>>;

/** Milliseconds that a node has for a search, which may go through a million things. */
const SEARCH_PATIENCE = 10_000;

/** The inputs of every search. */
export const SEARCH = {
  ...PAGING,
  limit: PAGING.limit.describe("The most items of each node in the page"),
  node: nodeId.optional().describe("Only those on this node"),
  nodes: nodes.describe("Only those on these nodes"),
};

export const SEARCH_FLAGS = { max: "limit", maxpernode: "limit" } as const;

export function timeInput(what: string): z.ZodOptional<z.ZodString> {
  return z.string().optional().describe(`Only those ${what} this: ${TIME_SYNTAX}`);
}

export const CREATED = { createdAfter: timeInput("created after"), createdBefore: timeInput("created before") };

export const CREATED_FLAGS = {
  "ca": "createdAfter",
  "cb": "createdBefore",
} as const;

export function pkeyOf(what: string): z.ZodString {
  return z.string().trim().min(1).describe(`The pkey of the ${what}`);
}

export interface Found<T> {
  items: T[];
  total: number;
  next: string | null;
}

/** The schema of the result of a search. Its command needs `onePage`, since there may be a million matches. */
export function foundOf<T extends z.ZodType>(row: T): z.ZodType<Found<z.output<T>>> {
  return z.object({ ...pageOf(row).shape, total: z.int().describe("How many match, from `after` on") });
}

export function inspectorOf({ namespace, node }: Site): Inspector {
  return new Inspector(namespace.platform.runtime, node.id);
}

/** A test of whether a reading of the clock that never steps lies between two times that an operator wrote. */
export function between(site: Site, verb: string, after?: string, before?: string): (elapsed: number) => boolean {
  const { clock } = site.node;
  const now = clock.now();
  const origin = now - clock.elapsed();
  const least = after === undefined ? -Infinity : parseTime(`-${verb}-after`, after, now) - origin;
  const most = before === undefined ? Infinity : parseTime(`-${verb}-before`, before, now) - origin;
  return (elapsed) => elapsed >= least && elapsed <= most;
}

/**
 * The order of things that have a pkey: that in which they came to this node. One that another node made keeps its
 * pkey and gets a new serial, so a search resumes at the pkey that it would have had here.
 */
export function byAge<T extends { readonly serial: number; readonly ref: string }>(
  { namespace }: Site,
  letter: "a" | "e" | "t",
  from: string | undefined,
): Pick<Search<T, number>, "keyOf" | "after"> & { resumeAt(item: T): string } {
  const { refs, timers } = namespace.platform.runtime.kernel;
  const after = from === undefined
    ? undefined
    : (letter === "t" ? timers.all.get(from) : refs.find(letter, from))?.serial ?? serialOf(from);
  if (after === null) throw new CeratopsError("invalid", `-after must be a pkey, not ${JSON.stringify(from)}`);
  return { keyOf: (item) => item.serial, after, resumeAt: (item) => refs.format(letter, item.serial) };
}

export async function find<T, K extends number | string, R>(
  { signal }: Site,
  { limit }: { limit: number },
  search: Omit<Search<T, K, R>, "max" | "signal"> & { resumeAt(item: T): string },
): Promise<Found<R>> {
  const { rows, total, last } = await scan({ ...search, max: limit, signal });
  return { items: rows, total, next: last === null ? null : search.resumeAt(last) };
}

/** The `run` of a search, from what it does on one node. In a cluster, a page has up to `limit` rows of each node. */
export function onEachNode<I extends { after?: string; node?: number; nodes?: number[] }, R>(
  name: string,
  search: (input: I, site: Site) => Promise<Found<R>>,
): (input: I, call: Call) => Promise<Found<R>> {
  const part = definePart(name, search, SEARCH_PATIENCE);
  return async (input, call) => {
    const named = input.node === undefined ? input.nodes : [input.node, ...input.nodes ?? []];
    const live = liveNodes(call, named);
    if (!call.node.peers.clustered) return await search(input, call);
    const places = input.after === undefined ? null : readPlaces(input.after);
    const ids = places === null ? live : [...places.keys()].filter((id) => named?.includes(id) ?? true);
    const replies = await Promise.all(
      ids.map((id) => repliesOf(call, part, { ...input, after: places?.get(id) }, [id])),
    );
    // What a filter names, such as an activity, may be on just one node.
    const answers = foundIn(call, replies.flat(), ids);
    const rest = answers.flatMap(({ node, value: { next } }) => next === null ? [] : [[node, next] as const]);
    return {
      items: answers.flatMap(({ node, value }) => value.items.map((row) => ({ node, ...row }))),
      total: sumOf(answers, ({ total }) => total),
      next: rest.length === 0 ? null : writePlaces(rest),
    };
  };
}

/** A row with the manual's names for its fields, such as `ra-entity`, and its form for times. */
export function labelled(row: Row): Row {
  return Object.fromEntries(
    Object.entries(row).map(([name, value]) => [
      name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`),
      value === null ? "" : name.endsWith("Time") ? shortTime(value as string) : value,
    ]),
  );
}

export function showFound({ items, total, next }: Found<Row>): Shown {
  const rest = next === null ? "" : `${total} match. Narrow the search, raise -max, or go on with: -after ${next}`;
  return { parts: [items.map(labelled), rest] };
}

/** Labelled lines, and then a table for each list. */
export function showInfo(fields: Row, lists: Readonly<Record<string, readonly Row[]>>): Shown {
  const tables = Object.entries(lists).flatMap(([name, rows]): Shown[] =>
    rows.length === 0 ? [`${name}: no rows`] : [`${name}:`, rows.map(labelled)]
  );
  return { parts: [{ record: labelled(fields) }, ...tables] };
}
