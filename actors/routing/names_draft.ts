import { CeratopsError, RolledBackError } from "../errors.ts";
import { nameKey } from "../sessions/keys.ts";
import type { Participant, Transaction } from "../transactions/transaction.ts";
import type { Activity } from "./activity.ts";
import { ActivityDraft } from "./activity_draft.ts";

/** The names that one transaction binds and unbinds. */
export class NamesDraft implements Participant {
  readonly #changes = new Map<string, { readonly before: Activity | null; after: Activity | null }>();

  private constructor(readonly subject: Map<string, Activity>) {}

  static lookup(transaction: Transaction, name: string, local = false): Activity | null {
    transaction.checkOpen();
    const { names, sessions } = transaction.kernel;
    const draft = transaction.find<NamesDraft>(names);
    const change = draft === undefined ? undefined : draft.#changes.get(name);
    if (change !== undefined) return change.after;
    const activity = names.get(name) ?? null;
    // A replicated service sees the names of the whole cluster, and any other those of this node.
    if (transaction.home === null || (local && activity === null)) return activity;
    if (activity === null || sessions!.keys.holderOf(nameKey(name)) !== undefined) {
      sessions!.keys.require(transaction, nameKey(name));
    }
    return activity;
  }

  static bind(transaction: Transaction, name: string, activity: Activity): void {
    if (typeof name !== "string" || name === "") throw new CeratopsError("invalid", "Cannot bind an empty name");
    const keys = transaction.home === null ? null : transaction.kernel.sessions!.keys;
    // A name that is made up for the occasion is all but sure to be free, and would differ in a second run.
    const unheld = keys !== null && keys.holderOf(nameKey(name)) === undefined;
    if (NamesDraft.lookup(transaction, name, unheld) !== null) {
      throw new CeratopsError("conflict", `Cannot bind the name ${JSON.stringify(name)}: it is taken`);
    }
    if (unheld && !transaction.kernel.names.has(name)) keys.reserveLater(transaction, name);
    NamesDraft.#set(transaction, name, activity);
  }

  static unbind(transaction: Transaction, name: string): void {
    const activity = NamesDraft.lookup(transaction, name);
    if (activity === null) {
      throw new CeratopsError("not-found", `Cannot unbind the name ${JSON.stringify(name)}: it is not bound`);
    }
    ActivityDraft.of(transaction, activity).hold();
    NamesDraft.#set(transaction, name, null);
  }

  static #set(transaction: Transaction, name: string, after: Activity | null): void {
    const { names } = transaction.kernel;
    const draft = transaction.find<NamesDraft>(names) ?? transaction.enlist(new NamesDraft(names));
    const change = draft.#changes.get(name);
    if (change === undefined) draft.#changes.set(name, { before: names.get(name) ?? null, after });
    else change.after = after;
  }

  prepare(): void {
    for (const [name, { before }] of this.#changes) {
      if ((this.subject.get(name) ?? null) === before) continue;
      throw new RolledBackError("conflict", `Another transaction changed the name ${JSON.stringify(name)} first`);
    }
  }

  claim(claims: unknown[]): void {
    for (const name of this.#changes.keys()) claims.push(`name/${name}`);
  }

  apply(): void {
    for (const [name, { before, after }] of this.#changes) {
      if (before?.names) {
        const rest = before.names.filter((each) => each !== name);
        before.names = rest.length > 0 ? rest : null;
        this.subject.delete(name);
      }
      if (after !== null && !after.session?.gone) {
        after.names = after.names?.concat(name) ?? [name];
        this.subject.set(name, after);
        after.owner.kernel.sessions?.named(after, name);
      }
    }
  }
}
