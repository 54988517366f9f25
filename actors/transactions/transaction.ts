import { CeratopsError, errorOf, messageOf, type RollbackReason, RolledBackError } from "../errors.ts";
import type { Kernel } from "../kernel.ts";
import { Mailbox } from "../mailboxes/mailbox.ts";
import type { Fetches } from "../sessions/held_keys.ts";
import type { Session } from "../sessions/session.ts";
import { Involvement, storeAll } from "../sessions/stored_commit.ts";

/**
 * A transaction's private changes to one subject. Nobody else sees them until `apply`, so a rollback has nothing to
 * undo, and a handler that outlives its transaction can harm nothing.
 */
export interface Participant {
  readonly subject: unknown;
  /** Throws if the changes cannot be made. It runs again if the transaction had to wait for another. */
  prepare(): void;
  /** Adds what it is about to change. While a store is awaited, other writers of those wait. */
  claim(claims: unknown[]): void;
  /** Before `apply`, in a transaction that is marked `replicated`: says what it touches, and adds to sessions. */
  enrol?(involvement: Involvement, home: Session | null): void;
  /**
   * Writes to a store of its own. A transaction that has such a participant is marked `durable`. If it rejects with a
   * `RolledBackError`, as when another node wrote first, that is the transaction's failure.
   */
  persist?(): Promise<void>;
  /** Makes the changes. It cannot fail. */
  apply(): void;
  /** Runs last, whatever the outcome. A transaction is applied but not committed if its session was lost. */
  conclude?(committed: boolean, applied: boolean): void;
}

/** Told when a transaction that could not finish at once has done so. */
export interface Waiter {
  transactionFinished(): void;
}

/** Participants past which a map finds one faster than a scan. */
const SCAN_LIMIT = 12;

/** A unit of work that commits whole or leaves no trace. */
export class Transaction {
  status: "open" | "finishing" | "committed" | "rolled-back" = "open";
  /** Why it cannot commit. The first cause stays. */
  failure: RolledBackError | null = null;
  /** Whether it touches a session. */
  replicated = false;
  /** The session of the first replicated tree that it works on. What it creates joins that one. */
  home: Session | null = null;
  fetches: Fetches | null = null;
  /** Whether a participant has a store of its own. */
  durable = false;
  lastResource: { readonly name: string } | null = null;
  #participants: Participant[] = [];
  #bySubject: Map<unknown, Participant> | null = null;
  #onCommit: (() => void)[] | null = null;
  #onRollback: (() => void)[] | null = null;
  /** Those of `#onCommit` that were given to `onApply`, in a replicated transaction. */
  #early: (() => void)[] | null = null;
  #applied = false;
  /** Transactions that wait for its claims. */
  #rivals: (() => void)[] | null = null;

  constructor(readonly kernel: Kernel) {
    kernel.counters.transactionsStarted++;
  }

  checkOpen(): void {
    if (this.status === "open") return;
    throw this.failure ?? new CeratopsError(
      "conflict",
      "Cannot act in a transaction that has ended. Await the work in the handler, or keep a ref for a later one",
    );
  }

  find<P extends Participant>(subject: unknown): P | undefined {
    if (this.#bySubject !== null) return this.#bySubject.get(subject) as P | undefined;
    const participants = this.#participants;
    for (let i = 0; i < participants.length; i++) if (participants[i].subject === subject) return participants[i] as P;
    return undefined;
  }

  enlist<P extends Participant>(participant: P): P {
    this.checkOpen();
    if (this.#participants.length === 0) this.#participants = [participant];
    else this.#participants.push(participant);
    if (this.#bySubject !== null) this.#bySubject.set(participant.subject, participant);
    else if (this.#participants.length > SCAN_LIMIT) {
      this.#bySubject = new Map(this.#participants.map((each) => [each.subject, each]));
    }
    return participant;
  }

  onCommit(effect: () => void): void {
    this.checkOpen();
    (this.#onCommit ??= []).push(effect);
  }

  onApply(effect: () => void): void {
    this.onCommit(effect);
    if (this.replicated) (this.#early ??= []).push(effect);
  }

  onRollback(effect: () => void): void {
    this.checkOpen();
    (this.#onRollback ??= []).push(effect);
  }

  /** Makes sure that it rolls back, and returns the error that says why. */
  doom(reason: RollbackReason, message: string, cause?: unknown): RolledBackError {
    return this.failure ??= new RolledBackError(reason, message, cause === undefined ? undefined : { cause });
  }

  /** Commits, or rolls back if doomed. It returns false if it must wait, and then tells `waiter` when it is done. */
  finish(waiter: Waiter): boolean {
    this.status = "finishing";
    if (this.failure === null) this.#prepare();
    const persists = this.durable || this.lastResource !== null;
    if (this.failure === null && (persists || this.kernel.claims.size > 0)) {
      const claims: unknown[] = [];
      for (const participant of this.#participants) participant.claim(claims);
      if (this.#waitForRival(claims, waiter)) return false;
      if (persists) return this.#persist(claims, waiter), false;
    }
    return this.#complete(waiter);
  }

  #prepare(): void {
    try {
      for (const participant of this.#participants) participant.prepare();
      if (this.replicated) this.#checkStore();
      if (this.durable && this.lastResource !== null) {
        const { name } = this.lastResource;
        throw new CeratopsError("conflict", `One transaction cannot write both to profiles and to ${name}`);
      }
    } catch (error) {
      if (error instanceof RolledBackError) this.failure = error;
      else this.doom("exception", messageOf(error), error);
    }
  }

  /** A session that is stored already goes on, and what it sends waits for the store to come back. */
  #checkStore(): void {
    const home = this.home?.current;
    if (home === undefined || home.activities.size > 0 || this.kernel.sessions!.admits) return;
    if (home.roots.values().some(({ status }) => status === "live")) return;
    this.doom("storage", "No session can be begun while the store takes no writes");
  }

  #waitForRival(claims: unknown[], waiter: Waiter): boolean {
    for (const claim of claims) {
      const rival = this.kernel.claims.get(claim);
      if (rival === undefined) continue;
      (rival.#rivals ??= []).push(() => {
        if (this.finish(waiter)) waiter.transactionFinished();
      });
      return true;
    }
    return false;
  }

  #persist(claims: unknown[], waiter: Waiter): void {
    const { kernel } = this;
    for (const claim of claims) kernel.claims.set(claim, this);
    const done: Mailbox<{ failure?: unknown }> = new Mailbox({
      receive: (outcome): void => {
        for (const claim of claims) kernel.claims.delete(claim);
        if (outcome.failure instanceof RolledBackError) this.failure ??= outcome.failure;
        else if ("failure" in outcome) {
          this.doom("storage", `The changes could not be stored: ${messageOf(outcome.failure)}`, outcome.failure);
        }
        if (this.#complete(waiter)) waiter.transactionFinished();
        for (const retry of this.#rivals ?? []) retry();
      },
    }, kernel.scheduler.work);
    const persist = async (): Promise<void> => {
      for (const participant of this.#participants) await participant.persist?.();
    };
    persist().then(() => done.send({}), (failure: unknown) => done.send({ failure }));
  }

  /** Returns false if it must wait for its sessions to be stored. */
  #complete(waiter: Waiter): boolean {
    if (this.failure === null) {
      if (!this.replicated) this.#apply();
      else if (!this.#applyToSessions(waiter)) return false;
    }
    this.#conclude();
    return true;
  }

  #apply(): void {
    const participants = this.#participants;
    this.#applied = true;
    for (let i = 0; i < participants.length; i++) participants[i].apply();
  }

  #applyToSessions(waiter: Waiter): boolean {
    const involvement = new Involvement();
    for (const participant of this.#participants) participant.enrol?.(involvement, this.home?.current ?? null);
    this.#apply();
    const sessions = involvement.current();
    // One may have gone while the transaction waited for the store of its profiles.
    if (sessions.some((session) => session.gone)) return this.#doomAsLost(), true;
    for (const session of sessions) session.touch();
    if (sessions.every((session) => session.sendsAhead)) return true;
    // An outlet waits for one session, so with several, every effect waits for them all.
    if (sessions.length === 1) {
      this.#runEarly(sessions[0]);
      if (this.#onCommit === null && !involvement.fires) return true;
    }
    storeAll(sessions, involvement.activities, (stored) => {
      if (!stored) this.#doomAsLost();
      this.#conclude();
      waiter.transactionFinished();
    });
    return false;
  }

  #doomAsLost(): void {
    this.doom("storage", "Another node has taken its session");
  }

  #runEarly(session: Session): void {
    const early = this.#early;
    if (early === null) return;
    const sessions = this.kernel.sessions!;
    const rest = early.length === this.#onCommit!.length ? [] : this.#onCommit!.filter((each) => !early.includes(each));
    this.#onCommit = rest.length === 0 ? null : rest;
    sessions.applying = session;
    for (const effect of early) this.#run(effect);
    sessions.applying = null;
  }

  #conclude(): void {
    const committed = this.failure === null;
    const participants = this.#participants;
    this.status = committed ? "committed" : "rolled-back";
    if (committed) this.kernel.counters.transactionsCommitted++;
    else this.kernel.counters.transactionsRolledBack++;
    const effects = committed ? this.#onCommit : this.#onRollback;
    if (effects !== null) { for (const effect of effects) this.#run(effect); }
    for (let i = 0; i < participants.length; i++) participants[i].conclude?.(committed, this.#applied);
    // A runtime that is stopping waits for the last transaction.
    if (this.kernel.router.closing) this.kernel.changed();
  }

  #run(effect: () => void): void {
    try {
      effect();
    } catch (error) {
      this.kernel.trace.severe("An action that waited for a transaction threw", errorOf(error));
    }
  }
}

/** Runs `work` in a transaction of its own. It rejects with what `work` threw, or with why the commit failed. */
export function transact<T>(kernel: Kernel, work: (transaction: Transaction) => T): Promise<T> {
  const transaction = new Transaction(kernel);
  return new Promise((resolve, reject) => {
    let result: T;
    try {
      result = checkSync("The work of a transaction", work(transaction));
    } catch (error) {
      transaction.doom("exception", messageOf(error), error);
    }
    const transactionFinished = (): void => {
      const { failure } = transaction;
      if (failure === null) resolve(result);
      else reject(failure.reason === "exception" ? failure.cause ?? failure : failure);
    };
    if (transaction.finish({ transactionFinished })) transactionFinished();
  });
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof value === "object" && value !== null && typeof (value as PromiseLike<unknown>).then === "function";
}

/** Refuses the result of a callback that may not be async. */
export function checkSync<T>(subject: string, result: T): T {
  if (!isThenable(result)) return result;
  // Its later failure must not reach the process as an unhandled rejection.
  result.then(undefined, () => {});
  throw new CeratopsError("invalid", `${subject} cannot be async`);
}
