import type { Distribution } from "../../actors/distribution.ts";

/** One figure that every set of a type has. */
export interface Statistic {
  /** In camel case, as rules, limiters and the console name it. */
  readonly name: string;
  /** A counter only rises, a gauge is a level, and a sample is a distribution of observed values. */
  readonly kind: "counter" | "gauge" | "sample";
  readonly description: string;
  /** With none, it is a plain number. */
  readonly unit?: "bytes" | "milliseconds";
  /** Whether each node gives it for the whole cluster, so that it has no sum over the nodes. */
  readonly clusterWide?: boolean;
  /** Its name for Prometheus, after the type's prefix and before the unit. By default, its own name in snake case. */
  readonly metric?: string;
}

/** A tree of parameter sets that have the same statistics. The root set has the type's name. */
export interface ParameterSetType {
  readonly name: string;
  readonly description: string;
  readonly statistics: readonly Statistic[];
  /** What each level below the root stands for, such as `entity`. They are the labels for Prometheus. */
  readonly levels?: readonly string[];
  /** The prefix of its metrics after `ceratops_`. By default, its name in snake case. */
  readonly metric?: string;
  /** Labels that all its metrics have. They tell apart types that share a prefix. */
  readonly labels?: Readonly<Record<string, string>>;
}

/** By the name of a statistic: a number for a counter or a gauge, and a distribution for a sample. */
export type Values = Readonly<Record<string, number | Distribution>>;

/** The statistics of one source, or the sums of those below it. */
export interface ParameterSet {
  /** The type's name and the path, joined by dots. A part that holds a dot or a comma is in brackets. */
  readonly name: string;
  readonly type: ParameterSetType;
  /** Empty for the root. */
  readonly path: readonly string[];
  /** Every statistic of the type, as it is now. */
  read(): Values;
  /** One counter or gauge, as it is now. */
  value(statistic: string): number;
}

/** Told of a set after it has come, and after it has gone. */
export type SetListener = (change: "added" | "removed", set: ParameterSet) => void;

function ofKind(kind: Statistic["kind"]): (name: string, description: string, unit?: Statistic["unit"]) => Statistic {
  return (name, description, unit) => ({ name, kind, description, ...unit && { unit } });
}

export const counter: ReturnType<typeof ofKind> = ofKind("counter");
export const gauge: ReturnType<typeof ofKind> = ofKind("gauge");
export const sample: ReturnType<typeof ofKind> = ofKind("sample");
