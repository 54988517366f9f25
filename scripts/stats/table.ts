import { BOUNDS, Distribution } from "../../actors/distribution.ts";
import { printable } from "../../facilities/tracing/trace_line.ts";
import type { Reading, SetType } from "../../management/operations/statistics.ts";
import { marked } from "../../management/profiles/files/text_marks.ts";
import type { Layout } from "./stats_flags.ts";

type Value = Reading["values"][string] | undefined;
type Figure = number | null;

/** A set's sums, and in a cluster, its reading on each node. */
export type ClusterReading = Reading & { readonly nodes?: readonly Reading[] };

/** What one line has of one set. */
interface Share {
  readonly values: Reading["values"];
  /** The nodes that it sums. */
  readonly over?: string;
}

const PERCENTILES = [50, 95, 99];
const LEAST_WIDTH = 8;

/** The values that a sample gained between two readings. It is null if it began afresh, as after a restart. */
function gained(now: Value, before: Value): Distribution | null {
  if (typeof now !== "object" || typeof before !== "object" || now.count < before.count) return null;
  const change = new Distribution();
  for (const [sign, { buckets }] of [[1, now], [-1, before]] as const) {
    for (const { upTo, count } of buckets) {
      change.buckets[upTo === null ? BOUNDS.length : BOUNDS.indexOf(upTo)] += sign * count;
    }
  }
  return Object.assign(change, {
    count: now.count - before.count,
    sum: now.sum - before.sum,
    min: now.min ?? 0,
    max: now.max ?? 0,
  });
}

/** By what the column `node` says: each node, and if there are several, all. */
function linesIn(readings: readonly ClusterReading[]): Map<string, Share[]> {
  const byNode = readings.map((reading) => reading.nodes ?? [reading]);
  const ids = [...new Set(byNode.flat().map(({ node }) => node))].sort((a, b) => a - b);
  const lines = new Map<string, Share[]>(
    ids.map((id) => [`${id}`, byNode.map((all) => all.find(({ node }) => node === id) ?? { values: {} })]),
  );
  const sums = readings.map(({ values }, at) => ({ values, over: byNode[at].map(({ node }) => node).join() }));
  return ids.length > 1 ? lines.set("all", sums) : lines;
}

function numberIn(value: Value): Figure {
  return typeof value === "number" ? value : null;
}

function csvText(text: string): string {
  const cell = marked(printable(text));
  return /^\s|\s$|[",;]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
}

/** Turns readings of some sets into lines: a gauge as it is, and a counter or a sample by what is new. */
export class Table {
  readonly #headings: string[];
  readonly #widths: number[];
  #before: ReadonlyMap<string, readonly Share[]> | null = null;

  constructor(private readonly sets: readonly { name: string; type: SetType }[], private readonly layout: Layout) {
    const headings = sets.flatMap((set) =>
      set.type.statistics.flatMap(({ name, kind }) => {
        const ends = kind === "sample"
          ? [" count", ...PERCENTILES.map((each) => ` ${each}%`)]
          : ["", ...kind === "counter" && layout.totals ? [" total"] : []];
        return ends.map((end) => `${sets.length > 1 ? `${set.name} ` : ""}${name}${end}`);
      })
    );
    this.#headings = [...layout.time === "none" ? [] : ["time"], "node", ...headings];
    this.#widths = this.#headings.map((heading) => Math.max(printable(heading).length, LEAST_WIDTH));
  }

  /** The lines for one reading of each set, after the headings if it is the first, or a column has grown. */
  lines(readings: readonly ClusterReading[]): string[] {
    const { csv, time } = this.layout;
    const first = this.#before === null;
    const now = linesIn(readings);
    const at = readings[0].time;
    const rows = [...now].map(([node, shares]) => {
      const figures = this.sets.flatMap(({ type }, index) => {
        const before = this.#before?.get(node)?.[index];
        // A sum over other nodes than last time has no change.
        return this.#figures(type, shares[index], before?.over === shares[index].over ? before : undefined);
      });
      return [
        ...time === "none" ? [] : [time === "raw" ? `${at}` : new Date(at).toISOString()],
        node,
        ...figures.map((each) => each === null ? csv ? "" : "-" : `${Number(each.toFixed(3))}`),
      ];
    });
    this.#before = now;
    if (csv) return [...first ? [this.#headings.map(csvText).join(",")] : [], ...rows.map((cells) => cells.join(","))];
    const grown = rows.some((cells) => cells.some((cell, index) => cell.length > this.#widths[index]));
    for (const cells of rows) {
      cells.forEach((cell, index) => this.#widths[index] = Math.max(this.#widths[index], cell.length));
    }
    return [...first || grown ? [this.#headings.map(printable)] : [], ...rows]
      .map((row) => row.map((cell, index) => cell.padStart(this.#widths[index])).join("  "));
  }

  /** The next line shows no changes, since its counters may have begun afresh. */
  interrupt(): void {
    this.#before &&= new Map();
  }

  #figures({ statistics }: SetType, { values }: Share, earlier: Share | undefined): Figure[] {
    return statistics.flatMap(({ name, kind }) => {
      if (kind === "sample") {
        const change = gained(values[name], earlier?.values[name]);
        return [change?.count ?? null, ...PERCENTILES.map((each) => change?.percentile(each / 100) ?? null)];
      }
      const [now, before] = [numberIn(values[name]), numberIn(earlier?.values[name])];
      if (kind === "gauge") return [now];
      return [
        now === null || before === null || now < before ? null : now - before,
        ...this.layout.totals ? [now] : [],
      ];
    });
  }
}
