import { messageOf, RolledBackError } from "../../actors/errors.ts";
import type { Participant, Transaction } from "../../actors/transactions/transaction.ts";
import { DEFAULT_PROFILE, type ProfileChange } from "./profile_store.ts";
import type { Profiles } from "./profiles.ts";
import { type Row, type RowChange, valuesOf } from "./row.ts";
import type { Table, Writer } from "./table.ts";
import { tableClaim } from "./table_step.ts";
import { type Clash, clashOf, ownedValues, UniqueError } from "./unique_values.ts";

interface Write {
  readonly before: Row | null;
  after: Row | null;
}

/** What one transaction does to profile tables. */
export class ProfilesDraft implements Participant, Writer {
  readonly #writes = new Map<Table, Map<string, Write>>();
  readonly #created = new Set<Table>();
  /** What the transaction saw of each profile that it read by name and may write. */
  readonly #seen = new Map<Table, Map<string, Row | null>>();
  /** Whether memory has the changes. */
  #made = false;
  #ended: PromiseWithResolvers<void> | null = null;

  private constructor(readonly subject: Profiles, private readonly transaction: Transaction) {}

  static of(transaction: Transaction, profiles: Profiles): ProfilesDraft {
    transaction.checkOpen();
    return transaction.find<ProfilesDraft>(profiles) ?? transaction.enlist(new ProfilesDraft(profiles, transaction));
  }

  writesTo(table: Table): ReadonlyMap<string, Write> | undefined {
    return this.#writes.get(table);
  }

  /** Notes what was read, so that a write based on it fails if another transaction has changed it since. */
  saw(table: Table, name: string, row: Row | null): void {
    const seen = entryOf(this.#seen, table);
    if (!seen.has(name)) seen.set(name, row);
  }

  write(table: Table, name: string, after: Row | null): void {
    const writes = entryOf(this.#writes, table);
    const write = writes.get(name);
    const seen = this.#seen.get(table)?.get(name);
    if (write === undefined) writes.set(name, { before: seen === undefined ? table.get(name) : seen, after });
    else write.after = after;
    this.#needsStore();
  }

  createTable(table: Table): void {
    this.#created.add(table);
    this.#needsStore();
  }

  #needsStore(): void {
    if (this.subject.store !== null) this.transaction.durable = true;
  }

  prepare(): void {
    for (const { name } of this.#created) {
      if (this.subject.tables.has(name)) throw conflict(`created profile table ${name}`);
    }
    for (const [table, writes] of this.#writes) {
      if (table.removed) throw conflict(`removed profile table ${table.name}`);
      for (const [name, { before }] of writes) {
        if (table.get(name) !== before) throw conflict(`changed profile ${JSON.stringify(name)} of ${table.name}`);
      }
      if (table.spec.unique.length > 0) checkUnique(table, writes);
    }
  }

  /** Writers wait for each other only over a profile or a unique value, so the rest share the store's commits. */
  claim(claims: unknown[]): void {
    claims.push(this);
    for (const { name } of this.#created) claims.push(tableClaim(name));
    for (const [table, writes] of this.#writes) {
      const whole = tableClaim(table.name);
      // It waits for a change to the whole table, but never holds that claim itself.
      if (this.transaction.kernel.claims.has(whole)) claims.push(whole);
      table.writers.add(this);
      for (const name of writes.keys()) claims.push(`${whole}\0${name}`);
      for (const value of valuesTaken(table, writes)) claims.push(tableClaim(value));
    }
  }

  stored(): Promise<void> {
    if (!this.transaction.kernel.claims.has(this)) return Promise.resolve();
    return (this.#ended ??= Promise.withResolvers()).promise;
  }

  async persist(): Promise<void> {
    const changes: ProfileChange[] = [];
    for (const { name, spec } of this.#created) changes.push({ op: "create-table", table: name, spec: spec.id });
    for (const [{ name: table }, writes] of this.#writes) {
      for (const [name, { after }] of writes) changes.push(changeTo(table, name, after));
    }
    if (changes.length === 0) return;
    const { store } = this.subject;
    if (store?.sharing === undefined) return await store?.writeProfiles(changes);
    await store.sharing.write({
      tables: [...this.#created, ...this.#writes.keys()].map(({ name }) => name),
      values: [...this.#writes].flatMap(([table, writes]) => valuesTaken(table, writes)),
      check: () => this.#prepareAgain(),
      changes: () => changes,
      apply: () => this.apply(),
    });
  }

  /** It fails just as it would have, had the other node's write been made on this one. */
  #prepareAgain(): void {
    try {
      this.prepare();
    } catch (cause) {
      throw cause instanceof RolledBackError ? cause : new RolledBackError("exception", messageOf(cause), { cause });
    }
  }

  apply(): void {
    if (this.#made) return;
    this.#made = true;
    for (const table of this.#created) this.subject.tables.set(table.name, table);
    for (const [table, writes] of this.#writes) {
      const changes: RowChange[] = [];
      for (const [name, { before, after }] of writes) {
        table.set(name, after);
        if (name !== DEFAULT_PROFILE) changes.push([before, after]);
      }
      this.subject.events.announce(table, changes.values());
    }
  }

  conclude(): void {
    for (const table of this.#writes.keys()) table.writers.delete(this);
    this.#ended?.resolve();
  }
}

/** The change that makes a stored profile this row, or with null, removes it. */
export function changeTo(table: string, name: string, row: Row | null): ProfileChange {
  return row === null ? { op: "delete", table, name } : { op: "put", table, name, values: valuesOf(row) };
}

function valuesTaken({ name, spec }: Table, writes: ReadonlyMap<string, Write>): string[] {
  const values: string[] = [];
  for (const attribute of spec.unique) {
    for (const { after } of writes.values()) {
      if (after === null) continue;
      for (const value of ownedValues(after, attribute)) values.push(`${name}\0${attribute}\0${value}`);
    }
  }
  return values;
}

function entryOf<V>(byTable: Map<Table, Map<string, V>>, table: Table): Map<string, V> {
  let entry = byTable.get(table);
  if (entry === undefined) byTable.set(table, entry = new Map());
  return entry;
}

function conflict(what: string): RolledBackError {
  return new RolledBackError("conflict", `Another transaction ${what} first`);
}

function checkUnique(table: Table, writes: ReadonlyMap<string, Write>): void {
  const owners = new Map<string, Row>();
  for (const [name, { after }] of writes) {
    if (after === null || name === DEFAULT_PROFILE) continue;
    let clash: Clash | null = clashOf(table, table.content, after, writes);
    for (const attribute of table.spec.unique) {
      for (const value of ownedValues(after, attribute)) {
        const owner: Row = owners.get(`${attribute}\0${value}`) ?? after;
        if (owner !== after) clash ??= { attribute, value, owner };
        owners.set(`${attribute}\0${value}`, owner);
      }
    }
    if (clash !== null) {
      throw new UniqueError(`Cannot store profile ${JSON.stringify(name)} of ${table.name}`, table, clash);
    }
  }
}
