import { z } from "zod";
import { CeratopsError } from "../../../actors/errors.ts";
import type { Call } from "../../api/call.ts";
import { defineOperation } from "../../api/operation.ts";
import { PAGING } from "../../api/paging.ts";
import { everywhere, gather } from "../../cluster/gather.ts";
import { definePart } from "../../cluster/part.ts";
import { sessionRow } from "../../housekeeping/rows.ts";
import { OwnerlessSessions, type StoredSession } from "../../housekeeping/ownerless_sessions.ts";
import { foundOf, showFound } from "./search.ts";

const ACTION = "Cannot remove sessions";

const refusalsHere = definePart(
  "sessionRefusals",
  (ids: string[], { node, namespace }) => new OwnerlessSessions(node, namespace).refusals(ids),
);

/** The sessions that every node refuses, a page at a time. One on its way between two nodes is not among them. */
async function* unclaimed(call: Call, sure: boolean): AsyncGenerator<{ session: StoredSession; reason: string }[]> {
  for await (const page of new OwnerlessSessions(call.node, call.namespace).pages()) {
    if (call.signal.aborted) return;
    const ids = page.map(({ id }) => id);
    const answers = await (sure ? everywhere(call, ACTION, refusalsHere, ids) : gather(call, refusalsHere, ids));
    yield page.flatMap((session, at) => {
      const reasons = new Set(answers.map(({ value }) => value[at]));
      return reasons.has(null) ? [] : [{ session, reason: [...reasons].join("; ") }];
    });
  }
}

export const findUnclaimedSessions = defineOperation({
  route: "GET /unclaimed-sessions",
  role: "view",
  summary: "Find the stored sessions that no node has and none will take, and why",
  input: PAGING,
  output: foundOf(sessionRow),
  commands: [{ name: "findunclaimedsessions", onePage: true, flags: { max: "limit" }, show: showFound }],
  async run({ after = "", limit }, call) {
    const sessions = new OwnerlessSessions(call.node, call.namespace);
    const items: z.infer<typeof sessionRow>[] = [];
    let total = 0;
    for await (const page of unclaimed(call, false)) {
      const later = page.filter(({ session }) => session.id > after);
      total += later.length;
      for (const { session, reason } of later) items.push({ ...sessions.describe(session), reason });
      items.sort((a, b) => a.id < b.id ? -1 : 1).splice(limit);
    }
    return { items, total, next: total > limit ? items.at(-1)!.id : null };
  },
});

export const removeUnclaimedSessions = defineOperation({
  route: "DELETE /unclaimed-sessions",
  role: "operate",
  summary: "Remove stored sessions that no node will take. No service, adaptor or peer is told",
  input: {
    ids: z.array(z.string().trim().min(1)).min(1).optional().describe("The ids of the sessions"),
    all: z.boolean().default(false).describe("Every one of the namespace"),
  },
  output: z.object({ removed: z.int() }),
  commands: [{
    name: "removeunclaimedsessions",
    args: ["ids"],
    show: ({ removed }) => `Removed ${removed} ${removed === 1 ? "session" : "sessions"}`,
  }],
  async run({ ids, all }, call) {
    if (all === (ids !== undefined)) throw new CeratopsError("invalid", `${ACTION}: give their ids, or -all`);
    const sessions = new OwnerlessSessions(call.node, call.namespace);
    const named: StoredSession[] = [];
    let removed = 0;
    for await (const page of unclaimed(call, true)) {
      const found = page.map(({ session }) => session);
      if (all) removed += await sessions.remove(found);
      else named.push(...found.filter(({ id }) => ids!.includes(id)));
    }
    const missing = ids?.find((id) => !named.some((each) => each.id === id));
    if (missing === undefined) return { removed: removed + await sessions.remove(named) };
    throw new CeratopsError(
      "not-found",
      `${ACTION}: ${JSON.stringify(missing)} is not unclaimed. List those that are with: findunclaimedsessions`,
    );
  },
});
