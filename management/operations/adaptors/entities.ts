import { z } from "zod";
import type { AdaptorDefinition } from "../../../actors/definitions/adaptor.ts";
import { checkValues } from "../../../actors/definitions/field.ts";
import { CeratopsError } from "../../../actors/errors.ts";
import { inContext } from "../../../actors/lifecycle/in_context.ts";
import { attempt } from "../../api/attempt.ts";
import { defineOperation, type Shown } from "../../api/operation.ts";
import { everywhere, liveNodes, whereFound } from "../../cluster/gather.ts";
import { definePart } from "../../cluster/part.ts";
import { survey } from "../../cluster/survey.ts";
import { entitySubject } from "../../convergence/entity_steps.ts";
import { stateOn, type Values } from "../../desired_state.ts";
import { shortForm } from "../../values/component_text.ts";
import { edited } from "../../values/edited_values.ts";
import { maskValues, parseValues, showValues } from "../../values/value_text.ts";
import { actualOf, capitalized, showActual, showDesired, showStateAs, WHERE } from "../per_node_state.ts";
import { componentOf, done, givenValues, nodeId, unsetNames, values } from "../schemas.ts";
import {
  adaptor,
  detailOf,
  type EntityDetail,
  entityDetail,
  entityIn,
  entityName,
  showChanged,
} from "./entity_detail.ts";

function verify(action: string, definition: AdaptorDefinition, properties: Values): void {
  const whole = checkValues(action, definition.properties, properties);
  inContext(action, () => definition.verify(whole));
}

function rowsOf(entities: EntityDetail[]): Record<string, unknown>[] {
  return entities.map((each) => ({
    entity: each.name,
    adaptor: shortForm(each.adaptor),
    state: actualOf(each),
    links: each.links.join(", "),
    activities: each.activities,
  }));
}

export const listAdaptorEntities = defineOperation({
  route: "GET /adaptor-entities",
  role: "view",
  summary: "List the resource adaptor entities",
  input: {
    adaptor: componentOf("Only those of this resource adaptor").optional(),
    state: z.enum(["inactive", "starting", "active", "stopping", "failed"]).optional().describe(
      "Only those in this actual state",
    ),
    nodes: WHERE.nodes,
  },
  output: z.array(entityDetail),
  commands: [
    { name: "listraentities", args: ["adaptor"], show: rowsOf },
    {
      name: "listraentitiesbystate",
      summary: "List the adaptor entities that are in a state",
      args: ["state"],
      show: rowsOf,
    },
  ],
  async run({ adaptor, state, nodes }, call) {
    const seen = await survey(call, nodes);
    const key = adaptor === undefined ? null : call.namespace.catalogue.adaptors.named(adaptor).key;
    return call.desired.entities.map(({ name }) => detailOf(call, seen, name, nodes))
      .filter((each) => (key ?? each.adaptor.id) === each.adaptor.id)
      .filter((each) => state === undefined || each.nodes.some(({ actual }) => actual === state));
  },
});

export const getAdaptorEntity = defineOperation({
  route: "GET /adaptor-entities/{entity}",
  role: "view",
  summary: "Show a resource adaptor entity",
  input: { entity: entityName, ...WHERE },
  output: entityDetail,
  commands: [
    {
      name: "getraentitystate",
      summary: "Show the state of an adaptor entity",
      args: ["entity"],
      show: (each, input) =>
        showStateAs((state) => `RA entity ${each.name} state is ${capitalized(state)}`, each, input),
    },
    {
      name: "getraentityactualstate",
      summary: "Show the actual state of an adaptor entity",
      args: ["entity"],
      show: showActual,
    },
    {
      name: "getraentitydesiredstate",
      summary: "Show the desired state of an adaptor entity",
      args: ["entity"],
      show: showDesired,
    },
    {
      name: "listraentityconfigproperties",
      summary: "Show the properties of an adaptor entity",
      args: ["entity"],
      show: (each) => showValues(each.properties),
    },
  ],
  run: async ({ entity, nodes }, call) => detailOf(call, await survey(call, nodes), entity, nodes),
});

const status = values.describe("Its content is the adaptor's own. It is empty if it reports nothing");

const statusOf = definePart("entityStatus", (name: string, { namespace }): Values => {
  const running = namespace.platform.runtime.adaptors.list().find((each) => each.name === name);
  return JSON.parse(JSON.stringify(running?.host.adaptor.status?.() ?? {}));
});

export const getAdaptorEntityStatus = defineOperation({
  route: "GET /adaptor-entities/{entity}/status",
  role: "view",
  summary: "Show what an adaptor entity reports of itself, such as the configuration that it has in use",
  input: { entity: entityName, nodes: WHERE.nodes },
  output: z.object({
    status: status.describe("On this node, or if that was not asked for, on the first"),
    nodes: z.array(z.object({ node: nodeId, status })).optional().describe("In a cluster, on each node"),
  }),
  commands: [{
    name: "getraentitystatus",
    args: ["entity"],
    show(result, { entity }) {
      const shown = ({ status }: { status: Values }): Shown =>
        Object.keys(status).length === 0 ? `Resource adaptor entity ${entity} reports no status` : { record: status };
      return { parts: result.nodes?.flatMap((each) => [`Node ${each.node}:`, shown(each)]) ?? [shown(result)] };
    },
  }],
  async run({ entity, nodes }, call) {
    const answers = await whereFound(call, statusOf, entityIn(call.desired, entity).name, liveNodes(call, nodes));
    return {
      status: (answers.find(({ node }) => node === call.node.id) ?? answers[0]).value,
      ...call.node.peers.clustered && { nodes: answers.map(({ node, value }) => ({ node, status: value })) },
    };
  },
});

export const createAdaptorEntity = defineOperation({
  route: "POST /adaptor-entities",
  role: "admin",
  summary: "Create a resource adaptor entity. It is inactive",
  input: { adaptor, entity: entityName, properties: givenValues.describe("Its properties") },
  output: entityDetail,
  commands: [{
    name: "createraentity",
    args: ["adaptor", "entity", "properties"],
    show: ({ name }) => `Created resource adaptor entity ${name}`,
  }],
  async run({ adaptor, entity: name, properties: typed }, call) {
    const action = `Cannot create adaptor entity ${name}`;
    await attempt(call, action, entitySubject(name), (desired) => {
      const definition = call.namespace.catalogue.adaptors.named(adaptor);
      const properties = parseValues(definition.properties, typed);
      call.audited = { properties: maskValues(definition.properties, properties) };
      if (desired.entities.some((each) => each.name === name)) {
        throw new CeratopsError("conflict", `${action}: it exists. Choose another name`);
      }
      verify(action, definition, edited(action, definition.properties, {}, properties, []));
      desired.entities.push({ name, adaptor: definition.id, properties, state: "inactive" });
    });
    return detailOf(call, await survey(call), name);
  },
});

export const updateAdaptorEntity = defineOperation({
  route: "PATCH /adaptor-entities/{entity}/properties",
  role: "admin",
  summary: "Change properties of an adaptor entity, or with none, make it read again what they name. " +
    "One whose adaptor cannot take a change while it runs drains and restarts",
  input: {
    entity: entityName,
    properties: givenValues.describe("The properties to set"),
    unset: unsetNames.describe("The properties that go back to their defaults"),
  },
  output: entityDetail,
  commands: [{
    name: "updateraentityconfigproperties",
    args: ["entity", "properties"],
    show: showChanged("Updated the properties of"),
  }],
  async run({ entity: name, properties, unset }, call) {
    const action = `Cannot update adaptor entity ${name}`;
    await attempt(call, action, entitySubject(name), (desired) => {
      const entry = entityIn(desired, name);
      const definition = call.namespace.catalogue.adaptors.get(entry.adaptor);
      const given = parseValues(definition.properties, properties);
      call.audited = { properties: maskValues(definition.properties, given) };
      entry.properties = edited(action, definition.properties, entry.properties, given, unset);
      verify(action, definition, entry.properties);
      entry.reloads = (entry.reloads ?? 0) + 1;
    });
    return detailOf(call, await survey(call), name);
  },
});

const checkDrained = definePart("checkEntityDrained", (name: string, { namespace }) => {
  if (namespace.platform.runtime.adaptors.list().every((each) => each.name !== name || each.state === "inactive")) {
    return;
  }
  throw new CeratopsError(
    "conflict",
    `Cannot remove adaptor entity ${name}: its activities are draining. Wait, or end them with: removeallactivities ${name}`,
  );
});

export const removeAdaptorEntity = defineOperation({
  route: "DELETE /adaptor-entities/{entity}",
  role: "admin",
  summary: "Remove a resource adaptor entity that is inactive and has no link name",
  input: { entity: entityName },
  output: done,
  commands: [{
    name: "removeraentity",
    args: ["entity"],
    show: (_, { entity }) => `Removed resource adaptor entity ${entity}`,
  }],
  async run({ entity: name }, call) {
    await call.change(async (desired) => {
      const refuse = (why: string): never => {
        throw new CeratopsError("conflict", `Cannot remove adaptor entity ${name}: ${why}`);
      };
      const entry = entityIn(desired, name);
      const remedy = `Deactivate it with: deactivateraentity ${name}`;
      if (stateOn(entry, call.node.id) === "active") refuse(`it is active. ${remedy}`);
      if ([entry.state, ...Object.values(entry.nodes ?? {})].includes("active")) {
        refuse(`it is to be active on other nodes. ${remedy} -ifneeded`);
      }
      await everywhere(call, `Cannot remove adaptor entity ${name}`, checkDrained, name);
      const link = desired.links.find(({ entity }) => entity === name)?.name;
      if (link !== undefined) refuse(`link "${link}" is bound to it. Unbind it with: unbindralinkname ${link}`);
      desired.entities = desired.entities.filter((each) => each.name !== name);
    });
    return {};
  },
});
