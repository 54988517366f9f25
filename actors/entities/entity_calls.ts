// Calls into an entity's code from inside a transaction: creation, removal and local methods.

import { labelOf } from "../definitions/component_id.ts";
import { ApplicationError, errorOf, messageOf, RolledBackError } from "../errors.ts";
import { copyData } from "../transactions/plain_data.ts";
import { checkSync, isThenable } from "../transactions/transaction.ts";
import type { SbbView } from "./sbb_view.ts";

/** Dooms the transaction for an unexpected error, and tells the entity whose code threw it. */
export function reportException(sbb: SbbView, error: unknown, inHandler: boolean): RolledBackError {
  const { definition, trace } = sbb.draft.subject.type;
  const failure = sbb.transaction.doom("exception", messageOf(error), error);
  // A step that only lacked something from the store is run again.
  if (sbb.transaction.status !== "open" || sbb.transaction.fetches?.missing) return failure;
  try {
    checkSync("onException", definition.hooks.onException?.(sbb, error, inHandler ? sbb.event : null));
  } catch (second) {
    trace.warning("onException of {} threw", labelOf(definition.id), errorOf(second));
  }
  return failure;
}

/** What the caller of an entity gets for an error that the entity's code threw. */
export function errorForCaller(callee: SbbView, error: unknown): Error {
  if (error instanceof ApplicationError) return error;
  reportException(callee, error, false);
  const label = labelOf(callee.draft.subject.type.definition.id);
  return new RolledBackError("exception", `A call to ${label} threw: ${messageOf(error)}`, { cause: error });
}

/** Gives a nascent entity its state and its deadline, and runs `onCreate`. */
export function runCreation(sbb: SbbView): void {
  const { draft } = sbb;
  const { state, deadline, hooks } = draft.subject.type.definition;
  if (state !== null) draft.state = copyData("state", state());
  if (deadline !== null) draft.setDeadline(deadline);
  if (hooks.onCreate === undefined) return;
  draft.depth++;
  try {
    checkSync("onCreate", hooks.onCreate(sbb));
  } finally {
    draft.depth--;
  }
}

/** Removes an entity and its descendants, with `onRemove` on each parent before its children. */
export function runRemoval(sbb: SbbView): void {
  const { draft } = sbb;
  if (draft.removing) return;
  draft.removing = true;
  checkSync("onRemove", draft.subject.type.definition.hooks.onRemove?.(sbb));
  for (const child of sbb.children()) removeForCaller(sbb.viewOf(child));
  discard(sbb);
}

/** A removal that another entity, or the entity itself, asks for. Any error dooms the transaction. */
export function removeForCaller(sbb: SbbView): void {
  try {
    runRemoval(sbb);
  } catch (error) {
    throw reportException(sbb, error, false);
  }
}

/** Marks an entity and its descendants as removed, with no callback. */
export function discard(sbb: SbbView): void {
  const { draft } = sbb;
  for (const child of sbb.children()) discard(sbb.viewOf(child));
  draft.removed = draft.removing = true;
  draft.touch();
  if (draft.subject.parent !== null) sbb.viewOf(draft.subject.parent).draft.touch();
}

/** Calls a local method. */
export function callLocal(callee: SbbView, name: string, args: unknown[]): unknown {
  const { draft, transaction } = callee;
  const { definition } = draft.subject.type;
  callee.checkExists(`call ${name} on`);
  if (draft.depth > 0 && !definition.reentrant) {
    throw transaction.doom(
      "exception",
      `Cannot call ${name} on ${labelOf(definition.id)}: its code is already running. Declare it with reentrant: true`,
    );
  }
  let result: unknown;
  draft.depth++;
  try {
    result = definition.methods[name](callee, ...args as never[]);
  } catch (error) {
    throw errorForCaller(callee, error);
  } finally {
    if (!isThenable(result)) draft.depth--;
  }
  if (!isThenable(result)) return result;
  return Promise.resolve(result).finally(() => draft.depth--).catch((error: unknown) => {
    throw errorForCaller(callee, error);
  });
}
