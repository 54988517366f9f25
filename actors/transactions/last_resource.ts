import type { LastResource } from "../definitions/adaptor.ts";
import { CeratopsError } from "../errors.ts";
import type { Participant, Transaction } from "./transaction.ts";

const SUBJECT = Symbol("last resource");

/** An outside transaction that commits once nothing else can fail, and so decides for both. */
export class LastResourceDraft implements Participant {
  readonly subject: symbol = SUBJECT;

  private constructor(private readonly resource: LastResource) {}

  static enlist(transaction: Transaction, resource: LastResource): void {
    const first = transaction.find<LastResourceDraft>(SUBJECT)?.resource;
    if (first === resource) return;
    if (first !== undefined) {
      throw new CeratopsError(
        "conflict",
        `Cannot have ${resource.name} join the transaction: ${first.name} has, and two cannot commit as one`,
      );
    }
    transaction.enlist(new LastResourceDraft(resource));
    transaction.onRollback(() => resource.rollback());
    transaction.lastResource = resource;
  }

  prepare(): void {}

  claim(): void {}

  persist(): Promise<void> {
    return this.resource.commit();
  }

  apply(): void {}
}
