import type { CeratopsError } from "../../../actors/errors.ts";
import { refusal, type StoreChange } from "../management_store.ts";
import type { Announcement, StoreWrite } from "../shared_store.ts";

/** A change, in the text that is stored. */
export type Step =
  | { readonly op: "profiles" | "records"; readonly of: string; readonly name: string; readonly text: string | null }
  | { readonly op: `${string}-table`; readonly table: string; readonly to?: string; readonly spec?: string };

/** That a table must exist before a write, or must not. */
interface Need {
  readonly table: string;
  readonly exists: boolean;
}

/** A write that shares nothing with its caller. */
export interface EncodedWrite {
  readonly revision?: { readonly number: number; readonly text: string };
  readonly needs: readonly Need[];
  readonly steps: readonly Step[];
  readonly entry?: Announcement;
  readonly characters: number;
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
  const steps = changes.map(stepOf);
  return {
    revision: revision && { number: revision.number, text: JSON.stringify(revision) },
    needs: needsOf(changes),
    steps,
    entry: announcement &&
      { ...announcement, guards: announcement.guards.map(escaped), touches: announcement.touches.map(escaped) },
    characters: steps.reduce((sum, step) => sum + ("text" in step ? step.text?.length ?? 0 : 0), 0),
  };
}

export function unmetError({ table, exists }: Need): CeratopsError {
  return exists ? refusal.noTable(table) : refusal.tableExists(table);
}

function needsOf(changes: readonly StoreChange[]): Need[] {
  const needs: Need[] = [];
  const known = new Map<string, boolean>();
  const pass = (table: string, before: boolean, after: boolean): void => {
    if (!known.has(table)) needs.push({ table, exists: before });
    else if (known.get(table) !== before) throw unmetError({ table, exists: before });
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

function stepOf(change: StoreChange): Step {
  const { op } = change;
  if (op === "record") {
    const text = jsonOf(change.value);
    return { op: "records", of: escaped(change.kind), name: escaped(change.key), text: text === "null" ? null : text };
  }
  const table = escaped(change.table);
  if (op === "create-table") return { op, table, spec: jsonOf(change.spec) };
  if (op === "rename-table") return { op, table, to: escaped(change.to) };
  if (op === "remove-table") return { op, table };
  return { op: "profiles", of: table, name: escaped(change.name), text: op === "put" ? jsonOf(change.values) : null };
}

/** What JSON cannot hold must fail its own write, and not the group. */
function jsonOf(value: unknown): string {
  const text: string | undefined = JSON.stringify(value);
  if (text === undefined) throw new TypeError(`Cannot store a value of type ${typeof value}`);
  return text;
}
