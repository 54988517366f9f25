import { errorOf } from "../errors.ts";
import type { Kernel } from "../kernel.ts";
import { type Actor, Mailbox } from "../mailboxes/mailbox.ts";
import { CallbackTimeout } from "../time/timer_wheel.ts";
import type { Replication, SessionChange } from "./replication.ts";
import type { Session, StoreWaiter } from "./session.ts";
import type { Sessions } from "./sessions.ts";

/** Milliseconds that a change may stay unstored while nothing waits for it. Later changes then share its write. */
export const WRITE_BEHIND = 100;
/** Sessions, and characters, in one write. */
const GROUP = { sessions: 500, size: 4_000_000 };
/** Sessions with unstored changes at which no more are begun, and write-behind waits for the store after all. */
const MOST_BEHIND = 20_000;
/** Events that the router may take in before a write that is due, so that one write covers all that a message sets off. */
const MOST_DEFERRALS = 64;

interface Entry {
  readonly session: Session;
  readonly change: SessionChange | null;
  readonly waiters: readonly StoreWaiter[];
}

type ReplicatorMessage =
  | { readonly kind: "write"; readonly deferrals: number }
  | { readonly kind: "written"; readonly group: readonly Entry[]; readonly lost: readonly string[] };

const WRITE: ReplicatorMessage = { kind: "write", deferrals: 0 };

/** Stores sessions in groups: those that change during one write share the next. */
export class Replicator implements Actor<ReplicatorMessage> {
  readonly mailbox: Mailbox<ReplicatorMessage>;
  #due = new Set<Session>();
  /** By when each must be stored, earliest first. */
  #behind = new Map<Session, number>();
  #busy = false;
  readonly #timer = new CallbackTimeout(() => this.#promote());

  constructor(
    private readonly kernel: Kernel,
    private readonly sessions: Sessions,
    private readonly replication: Replication,
  ) {
    this.mailbox = new Mailbox(this, kernel.scheduler.intake);
  }

  /** Sessions with changes that are neither stored nor being written. */
  get backlog(): number {
    return this.#due.size + this.#behind.size;
  }

  get keepsUp(): boolean {
    return this.backlog < MOST_BEHIND && this.replication.entitled;
  }

  get busy(): boolean {
    return this.#busy;
  }

  get idle(): boolean {
    return !this.#busy && this.backlog === 0;
  }

  soon(session: Session): void {
    this.#behind.delete(session);
    this.#due.add(session);
    if (this.#busy) return;
    this.#busy = true;
    this.mailbox.send(WRITE);
  }

  later(session: Session): void {
    if (this.#due.has(session) || this.#behind.has(session)) return;
    this.#behind.set(session, this.kernel.scheduler.time() + WRITE_BEHIND);
    if (this.#timer.slot === null) this.kernel.wheel.arm(this.#timer, WRITE_BEHIND);
  }

  /** Stores all that is behind now. */
  hurry(): void {
    for (const session of this.#behind.keys()) this.soon(session);
    this.kernel.wheel.cancel(this.#timer);
  }

  #promote(): void {
    const now = this.kernel.clock.elapsed();
    for (const [session, due] of this.#behind) {
      if (due > now) return this.kernel.wheel.arm(this.#timer, due - now);
      this.soon(session);
    }
  }

  receive(message: ReplicatorMessage): void {
    if (message.kind === "written") return this.#written(message.group, message.lost);
    if (this.kernel.router.mailbox.oldest !== undefined && message.deferrals < MOST_DEFERRALS) {
      return this.mailbox.send({ kind: "write", deferrals: message.deferrals + 1 });
    }
    const group = this.#takeGroup();
    const changes = group.flatMap((entry) => entry.change ?? []);
    void this.replication.write(changes).then((lost) => this.mailbox.send({ kind: "written", group, lost }));
  }

  recover(): void {
    this.#next();
  }

  #takeGroup(): Entry[] {
    const group: Entry[] = [];
    const due = this.#due;
    let size = 0;
    for (const session of due) {
      due.delete(session);
      if (session.mergedInto !== null) continue;
      const change = this.sessions.changeOf(session);
      group.push({ session, change, waiters: session.waiters });
      session.waiters = [];
      session.writing = change !== null;
      size += change?.body?.length ?? 0;
      if (group.length === GROUP.sessions || size > GROUP.size) break;
    }
    // See `ChurnMap`.
    if (due.size === 0) this.#due = new Set();
    if (this.#behind.size === 0) this.#behind = new Map();
    return group;
  }

  #written(group: readonly Entry[], lost: readonly string[]): void {
    // The process may have been paused since the write ended.
    if (!this.replication.entitled) {
      return void this.replication.write([]).then(() => this.mailbox.send({ kind: "written", group, lost }));
    }
    for (const { session, change, waiters } of group) {
      session.writing = false;
      if (change !== null && lost.includes(change.id)) this.sessions.departures.lose(session.current);
      else if (change !== null) this.sessions.noteStored(session, change);
      const stored = session.current.status !== "lost";
      for (const waiter of waiters) this.#tell(waiter, stored);
      if (session.parting !== null && !this.#due.has(session)) this.sessions.departures.finish(session);
    }
    this.#next();
  }

  #tell(waiter: StoreWaiter, stored: boolean): void {
    try {
      waiter(stored);
    } catch (error) {
      this.kernel.trace.severe("An action that waited for a session to be stored threw", errorOf(error));
    }
  }

  #next(): void {
    this.#busy = this.#due.size > 0;
    if (this.#busy) this.mailbox.send(WRITE);
    else if (this.kernel.router.closing) {
      this.hurry();
      this.kernel.changed();
    }
  }
}
