import { z } from "zod";
import { NamesDraft } from "../../../actors/routing/names_draft.ts";
import { transact } from "../../../actors/transactions/transaction.ts";
import { defineOperation } from "../../api/operation.ts";
import { liveNodes, whereFound } from "../../cluster/gather.ts";
import { definePart } from "../../cluster/part.ts";
import { nameRow } from "../../housekeeping/rows.ts";
import { done, nodes } from "../schemas.ts";
import { find, foundOf, onEachNode, SEARCH, SEARCH_FLAGS, showFound } from "./search.ts";

export const findActivityNames = defineOperation({
  route: "GET /activity-names",
  role: "view",
  summary: "Find the names that services have bound to activities, in order",
  input: { ...SEARCH, prefix: z.string().default("").describe("Only those that begin with this") },
  output: foundOf(nameRow),
  commands: [{ name: "findactivitybindings", onePage: true, flags: SEARCH_FLAGS, show: showFound }],
  run: onEachNode("findActivityNames", ({ prefix, ...input }, site) => {
    const { names } = site.namespace.platform.runtime.kernel;
    return find(site, input, {
      sources: [names.keys()],
      keyOf: (name: string) => name,
      after: input.after,
      resumeAt: (name) => name,
      matches: (name: string) => name.startsWith(prefix) && names.has(name),
      rowOf: (name) => ({ name, activity: names.get(name)!.ref as string }),
    });
  }),
});

const unbind = definePart("unbindName", async (name: string, { namespace }) => {
  await transact(namespace.platform.runtime.kernel, (transaction) => NamesDraft.unbind(transaction, name));
});

export const removeActivityName = defineOperation({
  route: "DELETE /activity-names/{name}",
  role: "operate",
  summary: "Unbind a name from its activity. A null activity that nothing else refers to ends",
  input: { name: z.string().min(1).describe("The name"), nodes: nodes.describe("The nodes to do it on") },
  output: done,
  commands: [{ name: "removeactivitybinding", args: ["name"], show: (_, { name }) => `Unbound the name ${name}` }],
  async run({ name, nodes }, call) {
    await whereFound(call, unbind, name, liveNodes(call, nodes));
    return {};
  },
});
