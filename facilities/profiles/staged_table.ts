import type { Pace } from "./pace.ts";
import { type ProfileChange, stagedName } from "./profile_store.ts";
import type { Profiles } from "./profiles.ts";
import { changeTo } from "./profiles_draft.ts";
import type { Row } from "./row.ts";
import type { Table } from "./table.ts";

/** Rows in one write. */
const BATCH = 500;
/** Writes that may be on their way, so that the store is kept busy and others never wait long behind them. */
const IN_FLIGHT = 4;

/** A stored table that nobody reads, until it takes the place of another. One that a crash leaves is removed on loading. */
export class StagedTable {
  readonly #name: string;
  readonly #writing: Promise<void>[] = [];
  #changes: ProfileChange[];

  constructor(private readonly profiles: Profiles, private readonly table: Table, private readonly pace: Pace) {
    this.#name = stagedName(profiles.store?.sharing?.epoch ?? 0, profiles.kernel.nextSerial());
    this.#changes = [{ op: "create-table", table: this.#name, spec: table.spec.id }];
  }

  /** Sets a profile, or with null removes it. The caller awaits the result before it sets more. */
  set(name: string, row: Row | null): Promise<void> | undefined {
    return this.#changes.push(changeTo(this.#name, name, row)) < BATCH ? undefined : this.#flush();
  }

  /** Waits for the writes that are on their way, so that none overtakes a later one to the same profile. */
  async settle(): Promise<void> {
    await Promise.all(this.#writing);
  }

  /** The changes that store what is left, and in the same step make it the table. */
  async promotion(): Promise<ProfileChange[]> {
    await this.settle();
    const { name } = this.table;
    return [...this.#changes, { op: "remove-table", table: name }, { op: "rename-table", table: this.#name, to: name }];
  }

  async discard(): Promise<void> {
    await Promise.allSettled(this.#writing);
    // It may not have been created. If the store has failed, the next start removes it.
    await this.profiles.store?.writeProfiles([{ op: "remove-table", table: this.#name }]).catch(() => {});
  }

  async #flush(): Promise<void> {
    const written = this.profiles.store?.writeProfiles(this.#changes) ?? Promise.resolve();
    // Its failure is met later, when it is awaited.
    written.catch(() => {});
    // A store may take writes in any order, and the rest need the table.
    if (this.#changes[0].op === "create-table") await written;
    this.#changes = [];
    if (this.#writing.push(written) > IN_FLIGHT) await this.#writing.shift();
    if (this.pace.due()) await this.pace.rest();
  }
}
