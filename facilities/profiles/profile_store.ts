import type { ComponentId } from "../../actors/definitions/component_id.ts";

/** The attributes of a profile: text, numbers, booleans, null, and lists of those. */
export type ProfileValues = Readonly<Record<string, unknown>>;

/** The name under which a table's default profile is stored. No other profile can have it. */
export const DEFAULT_PROFILE = "";

/** Begins the name of a stored table that an import is filling. No other table's name holds a control character. */
export const STAGED = "\x01";

/** Whether a stored table, of any namespace, is one that an import is filling. */
export function isStaged(table: string): boolean {
  return table.includes(STAGED);
}

/** Names a table for an import, on the member of this epoch, or with 0, on a node that is alone. */
export function stagedName(epoch: number, serial: number | string): string {
  return `${STAGED}${epoch}.${serial}`;
}

/** The epoch in a staged table's name, or null for any other table. */
export function stagerOf(table: string): number | null {
  return isStaged(table) ? parseInt(table.slice(table.indexOf(STAGED) + 1)) : null;
}

/** One change to the stored profiles. Removing a table removes its profiles. */
export type ProfileChange =
  | { readonly op: "create-table"; readonly table: string; readonly spec: ComponentId }
  | { readonly op: "remove-table"; readonly table: string }
  | { readonly op: "rename-table"; readonly table: string; readonly to: string }
  | { readonly op: "put"; readonly table: string; readonly name: string; readonly values: ProfileValues }
  | { readonly op: "delete"; readonly table: string; readonly name: string };

/** The same change, with a prefix before the name of each table in it. */
export function withPrefix(change: ProfileChange, prefix: string): ProfileChange {
  const table = prefix + change.table;
  return change.op === "rename-table" ? { ...change, table, to: prefix + change.to } : { ...change, table };
}

/** A write to tables that other nodes write too. */
export interface SharedWrite {
  /** The names of those that it changes, creates or renames to. */
  readonly tables: readonly string[];
  /** The unique values that it takes. Each begins with the name of its table. */
  readonly values?: readonly string[];
  /** Whether it puts an import in a table's place, and so depends on every profile of that. */
  readonly replaces?: boolean;
  /** Throws if, as memory is now, the write cannot be made. */
  check(): void;
  changes(): readonly ProfileChange[] | Promise<readonly ProfileChange[]>;
  /** Changes memory, at the write's place among those of all nodes. */
  apply(): void;
}

/** How one node of a cluster writes profiles. */
export interface ProfileSharing {
  readonly epoch: number;
  /** Throws if the node may write nothing just now. */
  checkWritable(): void;
  /**
   * Checks, stores and applies a write. If another node got in first, that write is taken into memory, and this one
   * begins again. If it is made after it has rejected, it comes into memory as another node's would.
   */
  write(write: SharedWrite): Promise<void>;
}

/** Where profiles outlive a restart. */
export interface ProfileStore {
  /** It is there if other nodes use the store too. `writeProfiles` is then for staged tables alone. */
  readonly sharing?: ProfileSharing;
  /** In order of name. */
  listTables(): Promise<{ readonly name: string; readonly spec: ComponentId }[]>;
  /** A table's profiles, the default one too, in batches and in no promised order. */
  readProfiles(table: string): AsyncIterable<(readonly [name: string, values: ProfileValues])[]>;
  /** Makes all the changes, in order, or none. Once it resolves, they survive a crash. */
  writeProfiles(changes: readonly ProfileChange[]): Promise<void>;
}
