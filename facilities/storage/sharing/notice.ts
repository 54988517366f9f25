import { isStaged, type ProfileChange } from "../../profiles/profile_store.ts";
import type { Revision, StoreChange } from "../management_store.ts";

/** A change to profiles as other nodes learn of it. Of an import they hear only that it is about to end, and has. */
export type TableNotice = ProfileChange | { readonly op: "hold-table" | "replace-table"; readonly table: string };

/** What an entry of the feed says. */
export interface Notice {
  readonly revision?: Revision;
  readonly profiles?: readonly TableNotice[];
  /** Names the records that have changed. */
  readonly topic?: string;
}

/** What a write changes, and what no other write may have changed since its node decided on it. */
export interface Claims {
  readonly touches: readonly string[];
  readonly guards: readonly string[];
}

export function noticesOf(changes: readonly StoreChange[]): TableNotice[] {
  const notices: TableNotice[] = [];
  for (const change of changes) {
    if (change.op === "record") continue;
    if (!isStaged(change.table)) notices.push(change);
    // It follows the removal of the table whose place it takes.
    else if (change.op === "rename-table") notices.splice(-1, 1, { op: "replace-table", table: change.to });
  }
  return notices;
}

/** Writers of a table get in each other's way only over a profile, or over one of the `values` that are unique. */
export function claimsOf({ revision, profiles = [], topic }: Notice, values: readonly string[] = []): Claims {
  const exclusive = new Set(values.map((each) => `value/${each}`));
  const [touches, guards] = [new Set<string>(), new Set<string>()];
  if (revision !== undefined) exclusive.add("revision");
  if (topic !== undefined) exclusive.add(`topic/${topic}`);
  for (const change of profiles) {
    const { op, table } = change;
    if (change.op === "put" || change.op === "delete") {
      exclusive.add(`profile/${table}\0${change.name}`);
      touches.add(`rows/${table}`);
      guards.add(`table/${table}`);
    } else exclusive.add(`table/${table}`);
    if (change.op === "rename-table") exclusive.add(`table/${change.to}`);
    if (op === "replace-table") guards.add(`rows/${table}`);
  }
  return { touches: [...touches, ...exclusive], guards: [...guards, ...exclusive] };
}
