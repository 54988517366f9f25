import type { Tracer } from "../definitions/reporting.ts";
import type { RolledBackError } from "../errors.ts";
import type { ActorRef } from "../mailboxes/mailbox.ts";
import type { Delivery } from "../routing/delivery.ts";
import type { Timeout } from "../time/timer_wheel.ts";
import type { Transaction, Waiter } from "../transactions/transaction.ts";
import type { Entity } from "./entity.ts";

/**
 * Where a turn is on its way round:
 *
 * ```
 * requester -acquire-> root -granted-> requester -deliver-> entity -release-> root -released-> activity
 * ```
 *
 * While it waits, the entity sends it to itself: `returned` when an async handler is done, `finished` when a commit is,
 * and `fetched` when what a step lacked has come from the store. The root answers `refused` to a request that would close a cycle of locks.
 */
export type TurnStage =
  | "acquire"
  | "granted"
  | "refused"
  | "deliver"
  | "returned"
  | "finished"
  | "fetched"
  | "release"
  | "released";

/** Why a tree is wanted. To borrow is to lock it for the transaction of another tree. */
export type Purpose = "event" | "initial" | "deadline" | "removal" | "borrow";

/** Which of an entity's callbacks a transaction runs. `recover` is `onRolledBack`. */
export type Step = "handle" | "expire" | "remove" | "recover";

/** One use of a tree, from asking for its lock to giving it back. The same object is every message on the way. */
export class Turn implements Waiter {
  kind: TurnStage = "acquire";
  step: Step = "handle";
  /** The step that `recover` follows. */
  failedStep: Step = "handle";
  /** Why that step failed. */
  failure: RolledBackError | null = null;
  /** The entity that the current step works on: its own, or the root when the tree is swept. */
  subject: Entity;
  transaction: Transaction | null = null;
  /** When it began to wait for the lock, or -1 if it did not have to. */
  queuedAt = -1;
  /** Whether it was for a root that had gone by the time of the grant. */
  orphaned = false;
  /** The deadline that it was made for. */
  deadline: Timeout | null = null;
  /** What its transaction has borrowed, and the request that it waits on. */
  borrowed: Turn[] | null = null;
  waitingFor: Turn | null = null;
  /** For a borrow: who asked, and how to tell them whether it was granted. */
  loan: { borrower: Turn; answer(granted: boolean): void } | null = null;

  constructor(
    readonly purpose: Purpose,
    readonly entity: Entity,
    readonly requester: ActorRef<Turn>,
    readonly delivery: Delivery | null,
  ) {
    this.subject = entity;
  }

  /** An entity's tracer, with the diagnostic context of the activity that the turn is for. */
  tracerOf({ type: { trace } }: Entity): Tracer {
    const { delivery } = this;
    return delivery === null || delivery.activity.diagnostics === null ? trace : trace.about(delivery.activity);
  }

  passTo(actor: ActorRef<Turn>, kind: TurnStage): void {
    this.kind = kind;
    actor.send(this);
  }

  acquire(): void {
    this.passTo(this.entity.root.mailbox, "acquire");
  }

  release(): void {
    this.loan = null;
    this.passTo(this.entity.root.mailbox, "release");
  }

  transactionFinished(): void {
    this.passTo(this.subject.mailbox, "finished");
  }
}
