// What an entity does with a turn: a run of transactions, each a step, under its tree's lock.

import { labelOf } from "../definitions/component_id.ts";
import type { Handler } from "../definitions/handler.ts";
import { ActivityEnded } from "../definitions/runtime_events.ts";
import { CeratopsError, errorOf, messageOf, RolledBackError } from "../errors.ts";
import { detach, findAttachment } from "../routing/attachment.ts";
import type { Delivery } from "../routing/delivery.ts";
import type { Fetches } from "../sessions/held_keys.ts";
import { Served } from "../sessions/stored_commit.ts";
import { CallbackTimeout } from "../time/timer_wheel.ts";
import { isThenable, Transaction } from "../transactions/transaction.ts";
import { ActivityView } from "./activity_view.ts";
import type { Entity } from "./entity.ts";
import { reportException, runCreation, runRemoval } from "./entity_calls.ts";
import { SbbView } from "./sbb_view.ts";
import { returnLoans, unlock } from "./tree_lock.ts";
import type { Step, Turn } from "./turn.ts";

/** The turn has its lock. What it was made for may have changed while it waited. */
export function startTurn(turn: Turn): void {
  const { entity, delivery } = turn;
  // A handler can act at once, as by a query, which it must not do for a session that another node has taken.
  const doubt = entity.root.session?.record && entity.type.service.kernel.sessions!.replication.doubt;
  if (doubt) return void doubt.then(() => turn.passTo(entity.mailbox, "deliver"));
  if (delivery !== null) return startDelivery(turn, delivery);
  // An optimistic tree is granted while the transaction that creates it is still open.
  if (turn.purpose === "removal" && entity.status === "nascent") entity.destroy();
  if (entity.status !== "live" || (turn.purpose === "deadline" && entity.deadline !== turn.deadline)) {
    return turn.release();
  }
  if (turn.purpose === "deadline" && entity.type.definition.hooks.onDeadline !== undefined) return run(turn, "expire");
  remove(turn, entity);
}

function startDelivery(turn: Turn, delivery: Delivery): void {
  const { entity } = turn;
  const { service } = entity.type;
  if (turn.queuedAt >= 0 && delivery.perishable && service.kernel.staging.isStale(turn.queuedAt)) {
    delivery.failure = "queue-timeout";
    return turn.release();
  }
  if (entity.status === "removed") {
    turn.orphaned = turn.purpose === "initial";
    return turn.release();
  }
  const attachment = findAttachment(entity, delivery.activity);
  if (delivery.timer?.cancelled) return turn.release();
  if (attachment === null) return turn.purpose === "initial" ? run(turn, "handle") : turn.release();
  attachment.served = delivery.serial;
  if (handlerFor(entity, delivery) !== null) run(turn, "handle");
  else afterStep(turn, "handle");
}

function handlerFor(entity: Entity, { type, activity }: Delivery): Handler<unknown, unknown> | null {
  if (findAttachment(entity, activity)?.mask?.includes(type.key)) return null;
  return entity.type.definition.handlers.get(type.key) ?? null;
}

/** Runs a step in a new transaction. */
function run(turn: Turn, step: Step, fetches: Fetches | null = null): void {
  const { service } = turn.subject.type;
  const { scheduler, wheel, settings } = service.kernel;
  const transaction = turn.transaction = new Transaction(service.kernel);
  transaction.fetches = fetches;
  const sbb = new SbbView(turn, transaction, turn.subject);
  const startedAt = scheduler.now;
  turn.step = step;
  if (turn.delivery?.timing) turn.delivery.timing.stepAt = service.kernel.clock.precise();
  let result: unknown;
  try {
    result = perform(turn, sbb);
  } catch (error) {
    reportException(sbb, error, step === "handle" && sbb.draft.depth > 0);
  }
  const deadline = service.definition.handlerDeadline ?? settings.handlerDeadline;
  const left = deadline - (scheduler.tick() - startedAt);
  if (!isThenable(result)) {
    if (left < 0) overrun(transaction, deadline);
    return afterReturn(turn);
  }

  const returned = (): void => {
    wheel.cancel(timeout);
    transaction.status = "finishing";
    turn.passTo(turn.subject.mailbox, "returned");
  };
  const timeout = new CallbackTimeout(() => {
    overrun(transaction, deadline);
    returned();
  });
  wheel.arm(timeout, left);
  Promise.resolve(result).then(() => {
    if (transaction.status !== "open") return;
    if (scheduler.tick() - startedAt > deadline) overrun(transaction, deadline);
    returned();
  }, (error: unknown) => {
    if (transaction.status !== "open") return;
    reportException(sbb, error, step === "handle");
    returned();
  });
}

function overrun(transaction: Transaction, deadline: number): void {
  transaction.doom("deadline", `The handler ran past its deadline of ${deadline} ms`);
}

/** Calls the entity's code. The entity stays on the call stack, as far as reentrance goes, until the step ends. */
function perform(turn: Turn, sbb: SbbView): unknown {
  const { draft } = sbb;
  const { hooks } = draft.subject.type.definition;
  if (turn.step === "remove") return runRemoval(sbb);
  if (draft.created) runCreation(sbb);
  draft.depth++;
  if (turn.step === "expire") return hooks.onDeadline!(sbb);
  if (turn.step === "recover") {
    const removing = turn.failedStep === "remove";
    return hooks.onRolledBack!(sbb, {
      error: turn.failure!,
      event: turn.failedStep === "handle" ? sbb.event : null,
      removing,
    });
  }

  const delivery = turn.delivery!;
  const { type, payload, activity } = delivery;
  const handler = handlerFor(draft.subject, delivery);
  // It is noted as the transaction is applied, so that no stored session has the change without the note.
  if (sbb.transaction.replicated && Served.isDue(delivery)) sbb.transaction.enlist(new Served(delivery, draft.subject));
  if (turn.purpose === "initial") draft.attach(activity, delivery.serial);
  else if (type === ActivityEnded) draft.detach(activity);
  if (handler === null) return undefined;
  delivery.handled = true;
  activity.sbbsInvoked++;
  if (delivery.timing !== null) delivery.timing.handlers++;
  if (turn.purpose === "initial") countInitial(draft.subject, delivery);
  const event = type.bind === null ? payload : type.bind(payload as never, sbb);
  return handler(sbb, event as never, new ActivityView(sbb, activity));
}

/** An event counts for each service that it is initial for, and once for whoever fired it. */
function countInitial(root: Entity, delivery: Delivery): void {
  root.type.service.initialEvents++;
  if (!delivery.wasInitial) delivery.activity.owner.initialEvents++;
  delivery.wasInitial = true;
}

/** The entity's code is done. */
export function afterReturn(turn: Turn): void {
  const transaction = turn.transaction!;
  const { fetches } = transaction;
  if (fetches !== null && fetches.unreserved.length > 0) {
    if (transaction.failure === null) {
      transaction.status = "finishing";
      const reserved = transaction.kernel.sessions!.keys.reserve(transaction, fetches);
      return void reserved.then(() => turn.passTo(turn.subject.mailbox, "returned"));
    }
    fetches.unreserved = [];
  }
  if (transaction.finish(turn)) afterTransaction(turn);
}

/** The step lacked something that another node may have, so it runs again once that is here. The tree stays locked. */
function fetchAndRepeat(turn: Turn, failed: Transaction, fetches: Fetches): void {
  returnLoans(turn);
  failed.kernel.sessions!.keys.fetchMissing(fetches).then(() => {
    turn.passTo(turn.subject.mailbox, "fetched");
  }, (cause: unknown) => {
    failed.failure = new RolledBackError("storage", messageOf(cause), { cause });
    turn.transactionFinished();
  });
}

export function afterFetch(turn: Turn): void {
  if (turn.subject.status === "removed") return afterTransaction(turn);
  run(turn, turn.step, turn.transaction!.fetches);
}

/** The transaction has committed or rolled back. */
export function afterTransaction(turn: Turn): void {
  const { failure, fetches, kernel } = turn.transaction!;
  const { step, subject } = turn;
  if (fetches !== null) {
    if (fetches.missing !== null) return fetchAndRepeat(turn, turn.transaction!, fetches);
    kernel.sessions!.keys.release(fetches);
  }
  turn.transaction = null;
  returnLoans(turn);
  countTransaction(turn, failure === null);
  if (failure === null) return afterStep(turn, step === "recover" ? turn.failedStep : step);

  const { definition } = subject.type;
  const trace = turn.tracerOf(subject);
  const what = step === "handle" ? turn.delivery!.type.id.name : step;
  if (failure.reason === "requested") trace.fine("{} rolled back at {}, as it asked", labelOf(definition.id), what);
  else trace.warning("{} rolled back at {}: {}", labelOf(definition.id), what, failure.message, faultOf(failure));
  if (step === "recover") return afterStep(turn, turn.failedStep);
  if (step === "handle") turn.delivery!.rolledBack = true;
  if (definition.hooks.onRolledBack === undefined || subject.status === "removed") return afterStep(turn, step);
  turn.failedStep = step;
  turn.failure = failure;
  run(turn, "recover");
}

/** The error whose stack is worth tracing. A store's refusal is no fault in code, and the message has all of it. */
function faultOf(failure: RolledBackError): unknown {
  const { reason, cause } = failure;
  if (reason === "exception") return errorOf(cause ?? failure);
  return reason === "storage" && cause instanceof CeratopsError ? undefined : cause;
}

function countTransaction({ subject, step, delivery }: Turn, committed: boolean): void {
  const { tally, kernel } = subject.type.service;
  if (committed) tally.committed++;
  else tally.rolledBack++;
  const timing = step === "handle" ? delivery!.timing : null;
  if (timing !== null) tally.handlerTime.record(kernel.clock.precise() - timing.stepAt, timing.weight);
}

/** Does what must follow a step, however its transaction went. */
function afterStep(turn: Turn, step: Step): void {
  const { subject, delivery } = turn;
  if (step === "remove") {
    subject.destroy();
  } else if (step === "expire") {
    if (subject.status === "live" && subject.deadline === turn.deadline) return remove(turn, subject);
  } else if (delivery!.type === ActivityEnded) {
    const attachment = findAttachment(subject, delivery!.activity);
    if (attachment !== null) detach(attachment);
  } else if (turn.step === "recover") {
    // A failed event is not tried again, even if `onRolledBack` has attached the entity afresh.
    const attachment = findAttachment(subject, delivery!.activity);
    if (attachment !== null) attachment.served = delivery!.serial;
  }
  turn.release();
}

/** A removal by the runtime. It needs a transaction only if some callback would see it. */
function remove(turn: Turn, entity: Entity): void {
  const { service } = entity.type;
  turn.subject = entity;
  if (service.hasRemoveHooks || entity.root.holders > 1) run(turn, "remove");
  else afterStep(turn, "remove");
}

/** At the root: gives the lock back, but first removes a tree that is attached to nothing. */
export function releaseTurn(turn: Turn): void {
  const { root } = turn.entity;
  if (root.holders === 1 && root.treeAttachments === 0) {
    if (root.status === "live") return remove(turn, root);
    if (root.waiters === null) root.destroy();
  }
  unlock(root, turn);
}

/** The kernel failed on this turn. It rolls back, and the lock is freed. */
export function abandonTurn(turn: Turn): void {
  const { transaction, delivery } = turn;
  if (transaction?.status === "open") {
    transaction.doom("exception", "The runtime failed");
    transaction.finish(turn);
  }
  turn.transaction = null;
  returnLoans(turn);
  if (delivery !== null) delivery.failure = "other";
  if (turn.kind === "release") unlock(turn.entity.root, turn);
  else afterStep(turn, turn.step === "handle" && delivery !== null ? "handle" : "remove");
}
