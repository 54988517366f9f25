import { z } from "zod";
import type { ComponentId } from "../../../actors/definitions/component_id.ts";
import type { Entity } from "../../../actors/entities/entity.ts";
import { CeratopsError } from "../../../actors/errors.ts";
import { defineOperation } from "../../api/operation.ts";
import { gather, liveNodes, onItsNode, sumOf, whereFound } from "../../cluster/gather.ts";
import { definePart, type Site } from "../../cluster/part.ts";
import { asJson, entitiesOf } from "../../housekeeping/inspector.ts";
import { letActorsRun, removeTrees } from "../../housekeeping/removal.ts";
import { sbbInfo, sbbRow } from "../../housekeeping/rows.ts";
import { findComponent, shortForm } from "../../values/component_text.ts";
import { onNodes } from "../per_node_state.ts";
import { componentOf, nodes } from "../schemas.ts";
import { activityColumns } from "./activities.ts";
import {
  between,
  byAge,
  CREATED,
  CREATED_FLAGS,
  find,
  foundOf,
  inspectorOf,
  onEachNode,
  pkeyOf,
  SEARCH,
  SEARCH_FLAGS,
  showFound,
  showInfo,
} from "./search.ts";

/** A pkey is enough. The manual's commands name the service and the SBB too, and they are checked if they are given. */
const ONE = {
  pkey: pkeyOf("SBB entity"),
  service: componentOf("Its service").optional(),
  sbb: componentOf("Its SBB").optional(),
};

interface One {
  pkey: string;
  service?: string;
  sbb?: string;
}

const syntax = {
  usage: "[<service> <sbb>] <pkey>",
  parse(words: readonly string[]): One {
    if (words.length === 1) return { pkey: words[0] };
    if (words.length === 3) return { service: words[0], sbb: words[1], pkey: words[2] };
    throw new CeratopsError("invalid", "Give a pkey, or a service, an SBB and a pkey. Quote an id that has a space");
  },
};

function entityOf(site: Site, { pkey, service, sbb }: One): Entity {
  const entity = inspectorOf(site).entity(pkey);
  const { definition, service: { definition: own } } = entity.type;
  const named = service === undefined ? own : site.namespace.catalogue.services.named(service);
  if (named.key === own.key && (sbb === undefined || findComponent("SBB", own.sbbs, sbb) === definition)) return entity;
  throw new CeratopsError(
    "not-found",
    `SBB entity ${pkey} is of the SBB "${shortForm(definition.id)}" in the service "${shortForm(own.id)}"`,
  );
}

export const findSbbEntities = defineOperation({
  route: "GET /sbb-entities",
  role: "view",
  summary: "Find SBB entities, oldest first",
  input: {
    ...SEARCH,
    service: componentOf("Only those of this service").optional(),
    sbb: componentOf("Only those of this SBB").optional(),
    ...CREATED,
  },
  output: foundOf(sbbRow),
  commands: [{ name: "findsbbs", onePage: true, flags: { ...SEARCH_FLAGS, ...CREATED_FLAGS }, show: showFound }],
  run: onEachNode("findSbbEntities", ({ service, sbb, ...input }, site) => {
    const { catalogue, platform: { runtime: { services } } } = site.namespace;
    const searched = service === undefined ? services.list() : [services.get(catalogue.services.named(service).id)];
    const sbbs = new Map(searched.flatMap(({ definition }) => definition.sbbs.map((each) => [each.key, each])));
    const key = sbb === undefined ? null : findComponent("SBB", [...sbbs.values()], sbb).key;
    const created = between(site, "created", input.createdAfter, input.createdBefore);
    const inspector = inspectorOf(site);
    return find(site, input, {
      ...byAge<Entity>(site, "e", input.after),
      sources: searched.map(entitiesOf),
      matches: ({ status, type, createdAt }) =>
        status === "live" && (key === null || type.definition.key === key) && created(createdAt),
      rowOf: (each) => inspector.sbbRow(each),
    });
  }),
});

export const getSbbEntity = defineOperation({
  route: "GET /sbb-entities/{pkey}",
  role: "view",
  summary: "Show an SBB entity, with its activities and children",
  input: ONE,
  output: sbbInfo,
  commands: [{
    name: "getsbbinfo",
    syntax,
    show: ({ attachedActivities, children, ...fields }) =>
      showInfo(fields, { "attached-activities": attachedActivities.map(activityColumns), children }),
  }],
  run: onItsNode("getSbbEntity", (input, site) => inspectorOf(site).sbbInfo(entityOf(site, input))),
});

export const getSbbEntityState = defineOperation({
  route: "GET /sbb-entities/{pkey}/state",
  role: "admin",
  summary: "Show the committed state of an SBB entity, which may hold what subscribers dialled",
  input: ONE,
  output: z.object({ state: z.unknown() }),
  commands: [{ name: "getsbbstate", syntax, show: ({ state }) => JSON.stringify(state, null, 2) }],
  run: onItsNode("getSbbEntityState", (input, site) => ({ state: asJson(entityOf(site, input).state) })),
});

export const removeSbbEntity = defineOperation({
  route: "DELETE /sbb-entities/{pkey}",
  role: "operate",
  summary: "Remove an SBB entity and its descendants",
  input: ONE,
  output: z.object({ removed: z.boolean().describe("False if it waits for a handler that holds its tree") }),
  commands: [{
    name: "removesbb",
    syntax,
    show: ({ removed }, { pkey }) =>
      removed ? `Removed SBB entity ${pkey}` : `SBB entity ${pkey} goes once the handler that holds its tree is done`,
  }],
  run: onItsNode("removeSbbEntity", async (input, site) => {
    const entity = entityOf(site, input);
    entity.requestRemoval();
    await letActorsRun(entity.type.service.kernel);
    return { removed: entity.status === "removed" };
  }),
});

/** Milliseconds that a node has to remove what may be a million trees. */
const REMOVAL_PATIENCE = 60_000;

const checkDeactivated = definePart("checkDeactivated", (id: ComponentId, { namespace }) => {
  const { state, label } = namespace.platform.runtime.services.get(id);
  if (state !== "active") return;
  throw new CeratopsError(
    "conflict",
    `Cannot remove the entities of service ${label}: it is active. Deactivate it with: deactivateservice "${label}"`,
  );
});

const removeAll = definePart("removeTrees", async (id: ComponentId, { namespace }) => {
  const service = namespace.platform.runtime.services.get(id);
  const asked = await removeTrees(service);
  // A service that was wanted again has started afresh, and its trees are new ones.
  const waiting = service.state === "stopping" ? service.roots.size : 0;
  return { removed: asked - waiting, waiting };
}, REMOVAL_PATIENCE);

export const removeAllSbbEntities = defineOperation({
  route: "DELETE /sbb-entities",
  role: "operate",
  summary: "Remove every SBB entity of a service that has been deactivated",
  input: { service: componentOf("The service"), nodes: nodes.describe("The nodes to do it on") },
  output: z.object({
    removed: z.int().describe("Entity trees"),
    waiting: z.int().describe("Trees that handlers hold"),
  }),
  commands: [{
    name: "removeallsbbs",
    args: ["service"],
    show: ({ removed, waiting }, input) =>
      `Removed ${removed} entity ${removed === 1 ? "tree" : "trees"}${onNodes(input)}` +
      `${waiting === 0 ? "" : `. ${waiting} more go once their handlers are done`}`,
  }],
  async run({ service: text, nodes }, call) {
    const { id } = call.namespace.catalogue.services.named(text);
    const ids = liveNodes(call, nodes);
    // No node removes any while another would refuse.
    await gather(call, checkDeactivated, id, ids);
    const answers = await whereFound(call, removeAll, id, ids);
    return { removed: sumOf(answers, ({ removed }) => removed), waiting: sumOf(answers, ({ waiting }) => waiting) };
  },
});
