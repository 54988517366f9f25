import { z } from "zod";
import { attempt } from "../../api/attempt.ts";
import type { Call } from "../../api/call.ts";
import { defineOperation } from "../../api/operation.ts";
import { checkNoQuorum } from "../../cluster/gather.ts";
import { rested } from "../../cluster/settling.ts";
import { survey } from "../../cluster/survey.ts";
import { entitySubject } from "../../convergence/entity_steps.ts";
import { type DesiredEntity, type Draft, stateOn } from "../../desired_state.ts";
import { setState, showDesired, SWITCH, switchState } from "../per_node_state.ts";
import { reassign, reassignTo } from "../reassignment.ts";
import { nodes } from "../schemas.ts";
import { detailOf, type EntityDetail, entityDetail, entityIn, entityName, showChanged } from "./entity_detail.ts";

/** Changes the states of an entity, unless that leaves it unable to start here. */
async function restate(
  call: Call,
  action: string,
  name: string,
  edit: (entry: Draft<DesiredEntity>) => void | Promise<void>,
): Promise<EntityDetail> {
  await attempt(call, action, entitySubject(name), async (desired) => {
    const entry = entityIn(desired, name);
    const before = stateOn(entry, call.node.id);
    await edit(entry);
    return before === "inactive" && stateOn(entry, call.node.id) === "active";
  });
  await rested(call.namespace);
  return detailOf(call, await survey(call), name);
}

export const activateAdaptorEntity = defineOperation({
  route: "POST /adaptor-entities/{entity}/activate",
  role: "operate",
  summary: "Activate a resource adaptor entity",
  input: { entity: entityName, ...SWITCH },
  output: entityDetail,
  commands: [{ name: "activateraentity", args: ["entity"], show: showChanged("Activated") }],
  run({ entity: name, ...where }, call) {
    const action = `Cannot activate adaptor entity ${name}`;
    return restate(call, action, name, (entry) => switchState(call, action, entry, "active", where));
  },
});

export const deactivateAdaptorEntity = defineOperation({
  route: "POST /adaptor-entities/{entity}/deactivate",
  role: "operate",
  summary: "Deactivate a resource adaptor entity. It takes no new work, and is inactive once its activities have ended",
  input: {
    entity: entityName,
    ...SWITCH,
    reassignTo,
  },
  output: entityDetail,
  commands: [{ name: "deactivateraentity", args: ["entity"], show: showChanged("Deactivated") }],
  run({ entity: name, ...where }, call) {
    const action = `Cannot deactivate adaptor entity ${name}`;
    return restate(call, action, name, (entry) => {
      switchState(call, action, entry, "inactive", where);
      return reassign(call, entry, where, name);
    });
  },
});

export const setAdaptorEntityDesiredState = defineOperation({
  route: "PUT /adaptor-entities/{entity}/desired-state",
  role: "operate",
  summary: "Set the default desired state of an adaptor entity, or that of some nodes, and leave the rest as it is",
  input: {
    entity: entityName,
    state: z.enum(["active", "inactive", "remove"]).describe("With remove, the nodes follow the default again"),
    nodes: nodes.describe("The nodes to set it for. With none, the default"),
  },
  output: entityDetail,
  commands: [{ name: "setraentitydesiredstate", args: ["entity", "state"], show: (result) => showDesired(result, {}) }],
  run: ({ entity: name, state, nodes }, call) =>
    restate(
      call,
      `Cannot activate adaptor entity ${name}`,
      name,
      (entry) => {
        checkNoQuorum(call, nodes);
        setState(entry, state === "remove" ? null : state, nodes);
      },
    ),
});
