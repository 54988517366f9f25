import type { EntityRef } from "../definitions/refs.ts";
import { type Actor, Mailbox } from "../mailboxes/mailbox.ts";
import type { Queue } from "../mailboxes/queue.ts";
import { type Attachment, detach, NO_ATTACHMENTS } from "../routing/attachment.ts";
import type { ConvergenceName } from "../routing/convergence_name.ts";
import type { Referent } from "../routing/ref_table.ts";
import type { Session } from "../sessions/session.ts";
import { CallbackTimeout, type Timeout } from "../time/timer_wheel.ts";
import type { SbbType } from "./sbb_type.ts";
import { lock } from "./tree_lock.ts";
import { Turn } from "./turn.ts";
import { abandonTurn, afterFetch, afterReturn, afterTransaction, releaseTurn, startTurn } from "./turn_steps.ts";

/** The actor of an SBB entity, and what is committed of it. A root also keeps its tree's lock. */
export class Entity implements Actor<Turn>, Referent {
  readonly mailbox: Mailbox<Turn>;
  readonly serial: number;
  knownAs: string | null = null;
  readonly root: Entity;
  /** On the clock that never steps. */
  createdAt: number;
  /** It is nascent until the transaction that creates it commits. */
  status: "nascent" | "live" | "removed" = "nascent";
  /** Counts the commits that changed it. */
  version = 0;
  /** Never changed in place. */
  state: unknown = undefined;
  children: Set<Entity> | null = null;
  attachments: Attachment[] = NO_ATTACHMENTS;
  deadline: Timeout | null = null;
  /** The rest has a meaning in a root alone. */
  session: Session | null = null;
  treeAttachments = 0;
  holders = 0;
  holder: Turn | null = null;
  waiters: Queue<Turn> | null = null;

  /** A root's `name` is its convergence name, and a child's is its relation. */
  constructor(
    readonly type: SbbType,
    readonly parent: Entity | null,
    readonly name: ConvergenceName,
    public priority: number,
  ) {
    const { kernel } = type.service;
    this.mailbox = new Mailbox(this, kernel.scheduler.work);
    this.serial = kernel.nextSerial();
    this.root = parent?.root ?? this;
    this.createdAt = kernel.scheduler.now;
  }

  get ref(): EntityRef {
    return this.type.service.kernel.refs.of("e", this, this.status === "removed") as EntityRef;
  }

  receive(turn: Turn): void {
    switch (turn.kind) {
      case "acquire":
        return lock(this, turn);
      case "deliver":
        return startTurn(turn);
      case "release":
        return releaseTurn(turn);
      case "returned":
        return afterReturn(turn);
      case "finished":
        return afterTransaction(turn);
      case "fetched":
        return afterFetch(turn);
      case "granted":
        return turn.loan === null ? startTurn(turn) : turn.loan.answer(true);
      case "refused":
        return turn.loan!.answer(false);
    }
  }

  recover(turn: Turn): void {
    abandonTurn(turn);
  }

  /** Has the runtime remove it, once its tree is free. */
  requestRemoval(): void {
    new Turn("removal", this, this.mailbox, null).acquire();
  }

  setDeadline(after: number | null): void {
    const { wheel } = this.type.service.kernel;
    if (this.deadline !== null) wheel.cancel(this.deadline);
    this.deadline = null;
    if (after === null) return;
    const deadline: Timeout = new CallbackTimeout(() => {
      const turn = new Turn("deadline", this, this.mailbox, null);
      turn.deadline = deadline;
      turn.acquire();
    });
    wheel.arm(this.deadline = deadline, after);
  }

  /** Makes a nascent entity live. */
  establish(): void {
    this.status = "live";
    this.type.service.kernel.counters.entitiesCreated++;
    this.type.service.tally.created++;
    if (this.parent !== null) (this.parent.children ??= new Set()).add(this);
  }

  /** Takes it and its descendants out of the runtime, with no callback. */
  destroy(): void {
    if (this.status === "removed") return;
    const { service } = this.type;
    if (this.status === "live") {
      service.kernel.counters.entitiesRemoved++;
      service.tally.removed++;
    }
    this.status = "removed";
    this.state = undefined;
    if (this.children !== null) { for (const child of this.children) child.destroy(); }
    while (this.attachments.length > 0) detach(this.attachments[this.attachments.length - 1]);
    if (this.deadline !== null) this.setDeadline(null);
    service.kernel.refs.forget(this);
    this.root.session?.touch();
    this.session?.roots.delete(this);
    if (this.parent === null) service.forgetRoot(this);
    else this.parent.children?.delete(this);
  }

  /** A change of priority moves it and its descendants among the receivers of their activities. */
  setPriority(priority: number): void {
    this.priority = priority;
    for (const { activity } of this.attachments) activity.ranked = false;
    for (const child of this.children ?? []) child.setPriority(child.priority);
  }
}
