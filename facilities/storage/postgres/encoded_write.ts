import type { CeratopsError } from "../../../actors/errors.ts";
import { refusal, type StoreChange } from "../management_store.ts";
import type { Announcement, StoreWrite } from "../shared_store.ts";

/** Why `write_group` did not make a write: its condition, the latest revision, or the place of a need. */
export interface Refused {
  readonly overtaken?: true;
  readonly latest?: number;
  readonly unmet?: number;
}

/** A write as `write_group` takes it. */
export interface EncodedWrite {
  readonly json: string;
  readonly changes: number;
  readonly removesTable: boolean;
  errorOf(refused: Refused): CeratopsError;
}

/** Changes to one table's profiles or one kind's records, of which the last to each name stands. */
interface Run {
  readonly op: "profiles" | "records";
  readonly of: string;
  readonly texts: Map<string, string | null>;
}

/** Any text as PostgreSQL can hold it. ASCII keeps its order. */
export function escaped(text: string): string {
  // deno-lint-ignore no-control-regex
  return text.replace(/[\0\x01\p{Cs}]/gu, (unit) => `\x01${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

export function unescaped(text: string): string {
  // deno-lint-ignore no-control-regex
  return text.replace(/\x01(.{4})/g, (_, hex) => String.fromCharCode(parseInt(hex, 16)));
}

/** It throws for a write that no store could take. */
export function encodeWrite({ revision, changes }: StoreWrite, announcement?: Announcement): EncodedWrite {
  const needs = needsOf(changes);
  const json = JSON.stringify({
    revision: revision && { number: revision.number, text: JSON.stringify(revision) },
    needs: needs.map(([table, exists]) => ({ table: escaped(table), exists })),
    steps: stepsOf(changes),
    entry: announcement &&
      { ...announcement, guards: announcement.guards.map(escaped), touches: announcement.touches.map(escaped) },
  });
  return {
    json,
    changes: changes.length,
    removesTable: changes.some(({ op }) => op === "remove-table"),
    errorOf: ({ latest, unmet }) =>
      unmet === undefined ? refusal.staleRevision(revision!.number, latest!) : unmetError(...needs[unmet]),
  };
}

function unmetError(table: string, mustExist: boolean): CeratopsError {
  return mustExist ? refusal.noTable(table) : refusal.tableExists(table);
}

/** Whether each table must exist beforehand, or must not. */
function needsOf(changes: readonly StoreChange[]): [table: string, exists: boolean][] {
  const needs: [string, boolean][] = [];
  const known = new Map<string, boolean>();
  const pass = (table: string, before: boolean, after: boolean): void => {
    if (!known.has(table)) needs.push([table, before]);
    else if (known.get(table) !== before) throw unmetError(table, before);
    known.set(table, after);
  };
  for (const change of changes) {
    if (change.op === "record") continue;
    if (change.op === "rename-table") {
      pass(change.table, true, true);
      pass(change.to, false, true);
    }
    pass(change.table, change.op !== "create-table", change.op !== "remove-table" && change.op !== "rename-table");
  }
  return needs;
}

function stepsOf(changes: readonly StoreChange[]): object[] {
  const steps: (Run | { readonly op: string; readonly table: string; to?: string; spec?: string })[] = [];
  const add = (op: Run["op"], of: string, name: string, text: string | null): void => {
    const last = steps.at(-1);
    const texts = last?.op === op && "of" in last && last.of === of ? last.texts : new Map();
    if (texts.size === 0) steps.push({ op, of, texts });
    texts.set(escaped(name), text);
  };
  for (const change of changes) {
    const { op } = change;
    if (op === "record") add("records", change.kind, change.key, change.value === null ? null : jsonOf(change.value));
    else if (op === "put") add("profiles", change.table, change.name, jsonOf(change.values));
    else if (op === "delete") add("profiles", change.table, change.name, null);
    else if (op === "create-table") steps.push({ op, table: escaped(change.table), spec: jsonOf(change.spec) });
    else if (op === "rename-table") steps.push({ op, table: escaped(change.table), to: escaped(change.to) });
    else steps.push({ op, table: escaped(change.table) });
  }
  return steps.map((step) => {
    if (!("texts" in step)) return step;
    const entries = [...step.texts];
    return {
      op: step.op,
      [step.op === "records" ? "kind" : "table"]: escaped(step.of),
      set: Object.fromEntries(entries.filter(([, text]) => text !== null)),
      unset: entries.filter(([, text]) => text === null).map(([name]) => name),
    };
  });
}

/** What JSON cannot hold must fail its own write, and not the group. */
function jsonOf(value: unknown): string {
  const text: string | undefined = JSON.stringify(value);
  if (text === undefined) throw new TypeError(`Cannot store a value of type ${typeof value}`);
  return text;
}
