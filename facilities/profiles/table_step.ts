import { CeratopsError, RolledBackError } from "../../actors/errors.ts";
import { transact } from "../../actors/transactions/transaction.ts";
import type { ProfileChange } from "./profile_store.ts";
import type { Profiles } from "./profiles.ts";
import type { Table } from "./table.ts";

/** A change to a table as a whole. */
export interface TableStep {
  readonly table: Table;
  /** The name that it takes, if it is renamed. */
  readonly newName?: string;
  /** Whether it puts other profiles in the place of the table's. */
  readonly replaces?: boolean;
  /** Throws if the step cannot be taken. */
  check(): void;
  /** What the store must do. No writer of this node changes the table meanwhile. If another node does, it runs again. */
  changes(): ProfileChange[] | Promise<ProfileChange[]>;
  apply(): void;
}

/** What a transaction claims to create the table of this name, or to change it as a whole. */
export function tableClaim(name: string): string {
  return `table/${name}`;
}

/** Takes a step alone: after the writes that are being stored, and before any others. Reads go on. */
export async function takeStep({ kernel, store }: Profiles, step: TableStep): Promise<void> {
  const { table, newName = table.name } = step;
  const sharing = store?.sharing;
  try {
    await transact(kernel, (transaction) => {
      transaction.durable = true;
      transaction.enlist({
        subject: step,
        prepare: step.check,
        claim: (claims) => void claims.push(tableClaim(table.name), tableClaim(newName)),
        async persist(): Promise<void> {
          await Promise.all([...table.writers].map((writer) => writer.stored()));
          if (sharing !== undefined) {
            return await sharing.write({ ...step, tables: [...new Set([table.name, newName])] });
          }
          const changes = await step.changes();
          await store?.writeProfiles(changes);
        },
        apply: sharing === undefined ? step.apply : () => {},
      });
    });
  } catch (error) {
    throw error instanceof RolledBackError && error.cause instanceof CeratopsError ? error.cause : error;
  }
}
