import type { Address } from "../../actors/definitions/address.ts";
import { type Component, type ComponentId, labelOf } from "../../actors/definitions/component_id.ts";
import type { AnyProfileSpec, ProfileSpec } from "../../actors/definitions/profile_spec.ts";
import type { Use } from "../../actors/definitions/use.ts";
import { NO_SCOPE } from "../../actors/entities/sbb_type.ts";
import { CeratopsError, RolledBackError } from "../../actors/errors.ts";
import type { Kernel } from "../../actors/kernel.ts";
import { transact, type Transaction } from "../../actors/transactions/transaction.ts";
import { ManagedTable } from "./managed_table.ts";
import { ProfileEvents } from "./profile_events.ts";
import { type ProfileStore, type ProfileValues, STAGED } from "./profile_store.ts";
import { ProfilesDraft } from "./profiles_draft.ts";
import { checkName, storedRow } from "./row.ts";
import { Table } from "./table.ts";
import { takeStep } from "./table_step.ts";
import { type ProfileTable, TableView, type WritableProfileTable } from "./table_view.ts";

/** The profile tables. They are held in memory, and written through to a store if there is one. */
export class Profiles {
  readonly tables = new Map<string, Table>();
  readonly events: ProfileEvents;
  /** The last management change that is under way for each profile. */
  readonly #latest = new Map<string, Promise<unknown>>();

  constructor(readonly kernel: Kernel, readonly store: ProfileStore | null) {
    this.events = new ProfileEvents(kernel);
  }

  /** Reads every stored table. `specOf` throws for a specification that is not installed. */
  async load(specOf: (id: ComponentId) => AnyProfileSpec): Promise<void> {
    for (const { name, spec } of await this.store?.listTables() ?? []) {
      if (name.startsWith(STAGED)) {
        // The node stopped before this import could commit.
        await this.store!.writeProfiles([{ op: "remove-table", table: name }]);
        continue;
      }
      this.tables.set(name, await this.read(name, specOf(spec)));
    }
  }

  /** A copy of a stored table, which is not among `tables`. */
  async read(name: string, spec: AnyProfileSpec): Promise<Table> {
    const table = new Table(name, spec);
    for await (const batch of this.store!.readProfiles(name)) {
      for (const [profile, values] of batch) table.set(profile, storedRow(table, profile, values));
    }
    return table;
  }

  /** The table of this name. With `spec`, it must be of that specification. */
  find(name: string, spec?: Component): Table {
    const table = this.tables.get(name);
    if (table === undefined) {
      const near = [...this.tables.keys()].find((each) => each.toLowerCase() === name.toLowerCase());
      const remedy = near === undefined
        ? `Create it with: createprofiletable ${spec?.key ?? "<spec>"} ${name}`
        : `Did you mean ${JSON.stringify(near)}?`;
      throw new CeratopsError("not-found", `profile table ${JSON.stringify(name)} does not exist. ${remedy}`);
    }
    if (spec === undefined || spec.key === table.spec.key) return table;
    throw new CeratopsError(
      "conflict",
      `profile table ${name} is of ${labelOf(table.spec.id)}, not of ${labelOf(spec.id)}`,
    );
  }

  table<A, Q>(spec: ProfileSpec<A, Q>, name: string): ManagedTable<A, Q> {
    this.find(name, spec);
    return new ManagedTable(this, name);
  }

  async createTable<A, Q>(spec: ProfileSpec<A, Q>, name: string): Promise<ManagedTable<A, Q>> {
    const action = `Cannot create profile table ${JSON.stringify(name)}`;
    checkName(action, name);
    await this.change((transaction) => {
      if (this.tables.has(name)) throw new CeratopsError("conflict", `${action}: it exists`);
      const table = new Table(name, spec as unknown as AnyProfileSpec);
      ProfilesDraft.of(transaction, this).createTable(table);
      new TableView(this, table, { transaction, caller: null }, "management").updateDefaults(
        spec.initialize() as ProfileValues,
      );
    });
    return new ManagedTable(this, name);
  }

  removeTable(name: string): Promise<void> {
    return this.#move(name, undefined);
  }

  /** The profiles move with it. Its activity ends, as when it is removed. */
  async renameTable(name: string, newName: string): Promise<void> {
    checkName(`Cannot rename profile table ${name} to ${JSON.stringify(newName)}`, newName);
    await this.#move(name, newName);
  }

  /** Takes a table out of memory, or gives its profiles to one of a new name. The store has done so already. */
  retire(table: Table, newName: string | undefined): void {
    table.removed = true;
    table.activity?.end();
    this.tables.delete(table.name);
    if (newName === undefined) return;
    const { spec, content, defaults } = table;
    this.tables.set(
      newName,
      Object.assign(new Table(newName, spec as unknown as AnyProfileSpec), { content, defaults }),
    );
  }

  async #move(name: string, newName: string | undefined): Promise<void> {
    const table = this.find(name);
    await takeStep(this, {
      table,
      newName,
      check: () => {
        if (table.removed) {
          throw new CeratopsError("not-found", `profile table ${name} has just been removed or renamed`);
        }
        if (newName === undefined || !this.tables.has(newName)) return;
        throw new CeratopsError("conflict", `Cannot rename profile table ${name}: ${JSON.stringify(newName)} exists`);
      },
      changes: () => [
        newName === undefined ? { op: "remove-table", table: name } : { op: "rename-table", table: name, to: newName },
      ],
      apply: () => this.retire(table, newName),
    });
  }

  /** As `change`, but after the others to the same profile. If they raced, each that won would send the rest back. */
  changeProfile<T>(table: string, name: string, work: (transaction: Transaction) => T): Promise<T> {
    const key = `${table}\0${name}`;
    const done = this.#latest.get(key)?.then(() => this.change(work)) ?? this.change(work);
    const forget = (): void => void (this.#latest.get(key) === over && this.#latest.delete(key));
    const over: Promise<void> = done.then(forget, forget);
    this.#latest.set(key, over);
    return done;
  }

  /** Runs a management change in a transaction of its own, and again if another writer got in first. */
  async change<T>(work: (transaction: Transaction) => T): Promise<T> {
    for (;;) {
      try {
        return await transact(this.kernel, work);
      } catch (error) {
        if (!(error instanceof RolledBackError)) throw error;
        if (error.cause instanceof CeratopsError && error.cause.code === "overloaded") throw error.cause;
        if (error.reason !== "conflict") throw error;
      }
    }
  }

  /** The name of the first profile that lists an address in its `Addresses` attribute. */
  findAddress(name: string, address: Address): string | null {
    const table = this.tables.get(name);
    if (table === undefined) return null;
    return new TableView(this, table, NO_SCOPE, "component").findBy("Addresses", address)?.profileName ?? null;
  }
}

/** Any table of a specification, by a name that is known only later, as from a property. It throws if there is none. */
export function profileTables<A, Q>(spec: ProfileSpec<A, Q>): Use<(name: string) => ProfileTable<A, Q>> {
  return {
    resolve(site) {
      const profiles = site.facility(Profiles);
      return (scope) => (name) => new TableView(profiles, profiles.find(name, spec), scope, "component") as never;
    },
  };
}

/** A profile table, which must exist when the component is activated. */
export function profileTable<A, Q, R extends boolean>(
  spec: ProfileSpec<A, Q, R>,
  name: string,
): Use<R extends false ? WritableProfileTable<A, Q> : ProfileTable<A, Q>> {
  return {
    table: { spec, name },
    resolve(site) {
      const profiles = site.facility(Profiles);
      profiles.find(name, spec);
      return (scope) => new TableView(profiles, profiles.find(name, spec), scope, "component") as never;
    },
  };
}
