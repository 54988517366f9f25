import { z } from "zod";
import { CeratopsError } from "../../actors/errors.ts";
import { defineOperation } from "../api/operation.ts";
import { type Answer, everywhere, gather } from "../cluster/gather.ts";
import { definePart } from "../cluster/part.ts";
import { done } from "./schemas.ts";

const name = z.string().regex(/^\w[\w.-]{0,63}$/, "it is up to 64 letters, digits, dots, dashes and underscores")
  .describe("The namespace");

const sleeStates = definePart(
  "sleeStates",
  (_: null, { node }) =>
    [...node.namespaces.values()].map(({ name, platform }) => ({ name, state: platform.runtime.state })),
);

/** The states that the SLEE of a namespace is in, each once. */
function statesIn(answers: Answer<{ name: string; state: string }[]>[], name: string): string[] {
  return [
    ...new Set(answers.flatMap(({ value }) => value).filter((each) => each.name === name).map(({ state }) => state)),
  ];
}

export const listNamespaces = defineOperation({
  route: "GET /namespaces",
  role: "view",
  summary: "List the namespaces besides the default one",
  nodeWide: true,
  input: {},
  output: z.array(z.object({ name: z.string(), state: z.string() })),
  commands: [{ name: "listnamespaces" }],
  async run(_, call) {
    const answers = await gather(call, sleeStates, null);
    return (call.node.revisions.latest.document.namespaces ?? []).map(({ name }) => ({
      name,
      state: statesIn(answers, name).join(", "),
    }));
  },
});

export const createNamespace = defineOperation({
  route: "POST /namespaces",
  role: "admin",
  summary: "Create a namespace, with units, entities, profiles and a SLEE of its own. Its SLEE is stopped",
  nodeWide: true,
  input: { name },
  output: done,
  commands: [{
    name: "createnamespace",
    args: ["name"],
    show: (_, { name }) => `Created namespace ${name}. Work in it with: setactivenamespace ${name}`,
  }],
  async run({ name }, call) {
    await call.change((_, { document }) => {
      if (document.namespaces?.some((each) => each.name === name)) {
        throw new CeratopsError("conflict", `Cannot create namespace ${name}: it exists`);
      }
      (document.namespaces ??= []).push({ name, slee: { state: "stopped" }, entities: [], links: [], services: [] });
    });
    return {};
  },
});

export const removeNamespace = defineOperation({
  route: "DELETE /namespaces/{name}",
  role: "admin",
  summary: "Remove a namespace whose SLEE is stopped, and which holds no adaptor entity, profile table or unit",
  nodeWide: true,
  input: { name },
  output: done,
  commands: [{ name: "removenamespace", args: ["name"], show: (_, { name }) => `Removed namespace ${name}` }],
  async run({ name }, call) {
    await call.change(async (_, { document }) => {
      const { tables } = call.node.namespace(name);
      const states = statesIn(await everywhere(call, `Cannot remove namespace ${name}`, sleeStates, null), name);
      const { entities, units = [] } = document.namespaces!.find((each) => each.name === name)!;
      const left = [
        ...states.filter((state) => state !== "stopped").map((state) => `a SLEE that is ${state}`),
        ...entities.map((entity) => `adaptor entity ${entity.name}`),
        ...tables.list().map((table) => `profile table ${table.name}`),
        ...units.map((unit) => `unit ${unit.name}`),
      ];
      if (left.length > 0) {
        throw new CeratopsError("conflict", `Cannot remove namespace ${name}: it still has ${left.join(", ")}`);
      }
      document.namespaces = document.namespaces!.filter((each) => each.name !== name);
    });
    return {};
  },
});
