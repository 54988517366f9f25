// An import acts as if it had been made at the moment that it began, with the writes that commit meanwhile laid over it.
// It builds the table's next content aside, stages that in the store, and swaps both in one step.

import { CeratopsError } from "../../actors/errors.ts";
import { inContext } from "../../actors/lifecycle/in_context.ts";
import { sameData } from "../../actors/transactions/plain_data.ts";
import type { Pace } from "./pace.ts";
import { DEFAULT_PROFILE, type ProfileValues } from "./profile_store.ts";
import type { Profiles } from "./profiles.ts";
import { ProfilesDraft } from "./profiles_draft.ts";
import { checkName, type Row, type RowChange, rowOf, valuesOf, writtenRow } from "./row.ts";
import type { Snapshot } from "./row_order.ts";
import { StagedTable } from "./staged_table.ts";
import { Content, type Importer, type Table } from "./table.ts";
import { takeStep } from "./table_step.ts";
import { clashOf, UniqueError } from "./unique_values.ts";

/** A merge of no more records than this is an ordinary transaction, which spares it a copy of the table. */
export const SMALL_MERGE = 500;
/** Times that it catches up with other writers before it makes them wait. */
const MOST_ROUNDS = 5;

/** One profile of a file. */
export interface ImportRecord {
  /** Where it is in the file. */
  readonly place: number;
  readonly name: string;
  readonly values: ProfileValues;
}

export interface ImportOptions {
  /** Whether the records become all that the table holds. */
  readonly replace: boolean;
  /** How an error about the record at a place begins. */
  actionAt(place: number): string;
  readonly pace: Pace;
}

/** What the records did to the table as it was when the import began. */
export interface ImportCounts {
  added: number;
  updated: number;
  unchanged: number;
  removed: number;
  /** Profiles that others wrote meanwhile. */
  writtenMeanwhile: number;
}

/** A profile that others have written since the import began. */
interface Overtaken {
  readonly start: Row | null;
  /** As the import alone leaves it. */
  imported?: Row | null;
  /** As it is in the next content. */
  overlaid?: Row | null;
}

/** Imports records into a table, all or nothing. Nobody sees any of them until it resolves. */
export async function importRecords(
  profiles: Profiles,
  table: Table,
  batches: AsyncIterable<Iterable<ImportRecord>>,
  options: ImportOptions,
): Promise<ImportCounts> {
  const action = `Cannot import into ${table.name}`;
  if (table.importer !== null) {
    throw new CeratopsError("conflict", `${action}: another import into it is under way. Wait until that has ended`);
  }
  profiles.store?.sharing?.checkWritable();
  const importer = table.importer = new TableImport(action, profiles, table, options);
  try {
    return await importer.run(batches);
  } finally {
    if (table.importer === importer) table.importer = null;
  }
}

class TableImport implements Importer {
  readonly #counts: ImportCounts = { added: 0, updated: 0, unchanged: 0, removed: 0, writtenMeanwhile: 0 };
  readonly #content: Content;
  readonly #start: Snapshot;
  readonly #defaults: Row;
  readonly #next: Content;
  /** For each record, the profile at the start, what the record makes of it, and its place. */
  readonly #before: (Row | null)[] = [];
  readonly #after: Row[] = [];
  readonly #places: number[] = [];
  readonly #dropped: Row[] = [];
  readonly #overtaken = new Map<string, Overtaken>();
  /** Those whose latest write is not in the next content yet. */
  #behind = new Set<string>();
  /** Those that shared a unique value when they were put there. */
  readonly #suspects = new Set<string>();

  constructor(
    private readonly action: string,
    private readonly profiles: Profiles,
    private readonly table: Table,
    private readonly options: ImportOptions,
  ) {
    this.#content = table.content;
    this.#start = table.content.order.snapshot();
    this.#defaults = table.defaults!;
    this.#next = new Content(table.spec.indexes);
  }

  get read(): number {
    return this.#after.length;
  }

  overtakenBy(name: string, before: Row | null): void {
    if (!this.#overtaken.has(name)) this.#overtaken.set(name, { start: before });
    this.#behind.add(name);
  }

  async run(batches: AsyncIterable<Iterable<ImportRecord>>): Promise<ImportCounts> {
    const { pace, replace } = this.options;
    for await (const batch of batches) {
      this.#checkTable();
      for (const record of batch) {
        this.#take(record);
        if (pace.due()) await pace.rest();
      }
      if (pace.due()) await pace.rest();
    }
    await (replace || this.read > SMALL_MERGE ? this.#swap() : this.#transact());
    return this.#counts;
  }

  #checkTable(): void {
    if (this.table.removed) throw new CeratopsError("conflict", `${this.action}: it was removed or renamed meanwhile`);
    if (this.table.content === this.#content) return;
    throw new CeratopsError(
      "conflict",
      `${this.action}: it was loaded anew meanwhile, as after an import on another node`,
    );
  }

  #take({ place, name, values }: ImportRecord): void {
    const { table } = this;
    const action = this.options.actionAt(place);
    checkName(action, name);
    if (this.#next.rows.has(name)) {
      throw new CeratopsError("invalid", `${action}: profile ${JSON.stringify(name)} is in the file twice`);
    }
    const overtaken = this.#overtaken.get(name);
    const before = overtaken === undefined ? table.get(name) : overtaken.start;
    const written = writtenRow(action, table.spec, name, { values, base: this.#baseFor(before), verify: true });
    const after = sameData(written, before) ? before! : written;
    const clash = clashOf(table, this.#next, after);
    if (clash !== null) throw new UniqueError(action, table, clash);
    this.#next.set(name, after);
    this.#before.push(before);
    this.#after.push(after);
    this.#places.push(place);
    this.#counts[before === null ? "added" : after === before ? "unchanged" : "updated"]++;
  }

  /** Exports leave secrets out, so even a replacement keeps those that it does not give. */
  #baseFor(before: Row | null): ProfileValues {
    if (before === null || !this.options.replace) return before ?? this.#defaults;
    const { attributes } = this.table.spec;
    const base: Record<string, unknown> = {};
    for (const name in attributes) base[name] = (attributes[name].secret ? before : this.#defaults)[name];
    return base;
  }

  /** What a profile must be, given what the import makes of it and what others have written since the start. */
  #overlaid(name: string, imported: Row | null): Row | null {
    const overtaken = this.#overtaken.get(name);
    if (overtaken === undefined) return imported;
    const [{ start }, now] = [overtaken, this.table.get(name)];
    if (now === start) return imported;
    if (start === null || now === null || imported === null || imported === start) return now;
    const changed = Object.entries(valuesOf(now)).filter(([attribute, value]) => !sameData(value, start[attribute]));
    const row = rowOf(name, { ...valuesOf(imported), ...Object.fromEntries(changed) });
    inContext(this.#actionOver(name), () => this.table.spec.verify(row));
    return row;
  }

  #actionOver(name: string): string {
    return `${this.action}: the file does not agree with what was written to profile ${JSON.stringify(name)} meanwhile`;
  }

  #transact(): Promise<void> {
    const { profiles, table } = this;
    return profiles.change((transaction) => {
      this.#checkTable();
      this.#counts.writtenMeanwhile = this.#overtaken.size;
      for (const [index, imported] of this.#after.entries()) {
        const row = this.#overlaid(imported.profileName, imported);
        if (row === table.get(imported.profileName)) continue;
        const clash = row && clashOf(table, table.content, row, this.#next.rows);
        if (clash !== null) throw new UniqueError(this.options.actionAt(this.#places[index]), table, clash);
        ProfilesDraft.of(transaction, profiles).write(table, imported.profileName, row);
      }
    });
  }

  async #swap(): Promise<void> {
    const { profiles, table } = this;
    await this.#carryOver();
    const staged = new StagedTable(profiles, table, this.options.pace);
    try {
      // In order of name, a store appends. In the file's order it would rewrite a page for each row.
      for (const run of this.#next.order.snapshot()) {
        for (const row of run) {
          const flushed = staged.set(row.profileName, row);
          if (flushed !== undefined) await flushed;
        }
      }
      for (let round = 0; round < MOST_ROUNDS && this.#behind.size > 0; round++) await this.#catchUp(staged);
      await takeStep(profiles, {
        table,
        replaces: true,
        check: () => this.#checkTable(),
        changes: async () => {
          await this.#catchUp(staged);
          this.#checkSuspects();
          await staged.set(DEFAULT_PROFILE, table.defaults);
          return await staged.promotion();
        },
        apply: () => {
          const old = table.content;
          table.content = this.#next;
          table.importer = null;
          this.#counts.writtenMeanwhile = this.#overtaken.size;
          profiles.events.announce(table, this.#changes(old));
        },
      });
    } catch (error) {
      await staged.discard();
      throw error;
    }
  }

  /** Keeps or drops the profiles that the file does not name. */
  async #carryOver(): Promise<void> {
    const { pace, replace, actionAt } = this.options;
    for (const run of this.#start) {
      for (const row of run) {
        if (this.#next.rows.has(row.profileName)) continue;
        if (replace) {
          this.#counts.removed = this.#dropped.push(row);
          continue;
        }
        const clash = clashOf(this.table, this.#next, row);
        if (clash !== null) {
          const action = actionAt(this.#places[this.#after.indexOf(clash.owner)]);
          throw new UniqueError(action, this.table, { ...clash, owner: row });
        }
        this.#next.set(row.profileName, row);
      }
      if (pace.due()) await pace.rest();
    }
  }

  async #catchUp(staged: StagedTable): Promise<void> {
    const { pace } = this.options;
    await staged.settle();
    const names = this.#behind;
    this.#behind = new Set();
    for (const name of names) {
      const overtaken = this.#overtaken.get(name)!;
      if (overtaken.imported === undefined) overtaken.imported = this.#next.rows.get(name) ?? null;
      const row = overtaken.overlaid = this.#overlaid(name, overtaken.imported);
      this.#next.set(name, row);
      // The other profile may have given the value up, in a write that is yet to be caught up with.
      if (row !== null && clashOf(this.table, this.#next, row) !== null) this.#suspects.add(name);
      await staged.set(name, row);
      if (pace.due()) await pace.rest();
    }
  }

  #checkSuspects(): void {
    for (const name of this.#suspects) {
      const row = this.#next.rows.get(name);
      const clash = row === undefined ? null : clashOf(this.table, this.#next, row);
      if (clash !== null) throw new UniqueError(this.#actionOver(name), this.table, clash);
    }
  }

  /** What the swap has changed in `old`. */
  *#changes(old: Content): Generator<RowChange> {
    const overtaken = this.#overtaken;
    for (const row of this.#dropped) if (!overtaken.has(row.profileName)) yield [row, null];
    for (const [index, row] of this.#after.entries()) {
      if (!overtaken.has(row.profileName)) yield [this.#before[index], row];
    }
    for (const [name, { overlaid = null }] of overtaken) yield [old.rows.get(name) ?? null, overlaid];
  }
}
