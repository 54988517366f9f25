import type { CeratopsError } from "../../../actors/errors.ts";
import { refusal } from "../management_store.ts";
import { type EncodedWrite, escaped, type Step, unmetError } from "./encoded_write.ts";

/** A group is closed once it has this many changes or characters, so that other nodes never wait long. */
const MOST = { changes: 1000, characters: 2 ** 20 };

/** How things stand, when `write_group` has made no write since the conditions of some do not hold. */
export interface Obstacles {
  /** The first and the last position of the feed. */
  readonly oldest: number;
  readonly head: number;
  /** For each guard that has been touched since, the last position at which it was. */
  readonly touched: Readonly<Record<string, number>>;
  readonly latestRevision: number;
  /** Those of the tables that were asked about which exist. */
  readonly tables: readonly string[];
}

/** How many of these writes can go together. No condition in a group depends on another write of it. */
export function groupSize(queue: readonly { readonly write: EncodedWrite }[]): number {
  const touched = new Set<string>();
  let [size, changes, characters] = [0, 0, 0];
  for (const { write: { revision, steps, entry, characters: more } } of queue) {
    if (entry?.guards.some((guard) => touched.has(guard))) break;
    size++;
    for (const claim of entry?.touches ?? []) touched.add(claim);
    changes += steps.length;
    characters += more;
    if (changes >= MOST.changes || characters >= MOST.characters) break;
    if (revision !== undefined || steps.some((step) => "table" in step)) break;
  }
  return size;
}

/** The argument of `write_group`. */
export function groupJson(writes: readonly EncodedWrite[]): string {
  const entries = writes.flatMap(({ entry }) => entry ?? []);
  const guards = new Map<string, number>();
  for (const { base, guards: own } of entries) {
    for (const guard of own) guards.set(guard, Math.min(base, guards.get(guard) ?? base));
  }
  const needs = writes.flatMap(({ needs }) => needs);
  const tables = (exists: boolean): string[] =>
    [...new Set(needs.filter((need) => need.exists === exists).map(({ table }) => table))].map(escaped);
  return JSON.stringify({
    revision: writes.at(-1)!.revision,
    present: tables(true),
    absent: tables(false),
    bases: [...new Set(entries.map(({ base }) => base))],
    guards: Object.fromEntries(guards),
    steps: merged(writes.flatMap(({ steps }) => steps)),
    entries: entries.map(({ id, text, touches }) => [id, text, touches]),
  });
}

/** Why a write cannot be made, or null if only others of its group cannot. */
export function verdictOn(write: EncodedWrite, obstacles: Obstacles): "overtaken" | CeratopsError | null {
  const { entry, revision, needs } = write;
  const { oldest, head, touched, latestRevision, tables } = obstacles;
  if (entry !== undefined) {
    const { base, guards } = entry;
    if (base < oldest || base > head || guards.some((guard) => touched[guard] > base)) return "overtaken";
  }
  if (revision !== undefined && revision.number !== latestRevision + 1) {
    return refusal.staleRevision(revision.number, latestRevision);
  }
  const unmet = needs.find(({ table, exists }) => tables.includes(escaped(table)) !== exists);
  return unmet === undefined ? null : unmetError(unmet);
}

/** Changes in a row to one table's profiles, or to one kind's records, become one step. The last to each name stands. */
function merged(steps: readonly Step[]): object[] {
  const all: object[] = [];
  for (let at = 0; at < steps.length;) {
    const first = steps[at];
    if ("table" in first) {
      all.push(steps[at++]);
      continue;
    }
    const texts = new Map<string, string | null>();
    for (let step; (step = steps[at])?.op === first.op && "of" in step && step.of === first.of; at++) {
      texts.set(step.name, step.text);
    }
    const set = [...texts].filter(([, text]) => text !== null);
    const unset = [...texts.keys()].filter((name) => texts.get(name) === null);
    all.push({ op: first.op, [first.op === "records" ? "kind" : "table"]: first.of, set, unset });
  }
  return all;
}
