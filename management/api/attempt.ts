import { CeratopsError } from "../../actors/errors.ts";
import { rested } from "../cluster/settling.ts";
import type { DesiredNamespace, DesiredState, Draft } from "../desired_state.ts";
import type { Call } from "./call.ts";

/**
 * Makes a change that only trying can check, such as the opening of a port. This node tries it before it is stored, and
 * while other changes wait. If it leaves `subject` blocked, the node goes back, and the request fails with the reason.
 * An edit that returns false needs no trial.
 */
export async function attempt(
  call: Call,
  action: string,
  subject: string,
  edit: (namespace: Draft<DesiredNamespace>) => boolean | void | Promise<boolean>,
): Promise<void> {
  const { node, namespace } = call;
  const follow = async (document: DesiredState): Promise<void> => {
    await namespace.follow(node.desiredHere(namespace.name, document));
    await rested(namespace);
  };
  let passed = false;
  try {
    await call.change(async (desired, { document }) => {
      if (await edit(desired) === false) return;
      await follow(document);
      const blocked = namespace.reconciler.pending().find((each) => each.subject === subject && each.blocked);
      passed = blocked === undefined;
      if (blocked === undefined) return;
      await follow(node.revisions.latest.document);
      const { reason } = blocked;
      throw new CeratopsError("conflict", reason.startsWith(action) ? reason : `${action}: ${reason}`);
    });
  } catch (error) {
    // The node runs what the store has failed to take.
    if (passed) await node.revisions.change(call.user.name, async ({ document }) => (await follow(document), document));
    throw error;
  }
}
