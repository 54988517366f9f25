// What the operations on adaptor entities take and tell.

import { z } from "zod";
import { keyOf } from "../../../actors/definitions/component_id.ts";
import { CeratopsError } from "../../../actors/errors.ts";
import type { Call } from "../../api/call.ts";
import { loadOf, type Survey } from "../../cluster/survey.ts";
import { entitySubject } from "../../convergence/entity_steps.ts";
import type { DesiredNamespace } from "../../desired_state.ts";
import { maskValues } from "../../values/value_text.ts";
import { onNodes, states, statesOf } from "../per_node_state.ts";
import { componentOf, identity, nameOf, values } from "../schemas.ts";

export const entityName = nameOf("The adaptor entity");
export const adaptor = componentOf("The resource adaptor");
export const entityDetail = z.object({
  name: z.string(),
  adaptor: identity,
  ...states.shape,
  links: z.array(z.string()),
  activities: z.int().describe("On the nodes that are listed"),
  properties: values.describe("As this node runs it, with the defaults"),
});

export type EntityDetail = z.infer<typeof entityDetail>;

export function entityIn<N extends DesiredNamespace>(desired: N, name: string): N["entities"][number] {
  const found = desired.entities.find((each) => each.name === name);
  if (found !== undefined) return found;
  const known = desired.entities.map((each) => each.name).join(", ") || "none";
  throw new CeratopsError(
    "not-found",
    `There is no adaptor entity ${JSON.stringify(name)}. The entities are: ${known}`,
  );
}

export function detailOf(call: Call, seen: Survey, name: string, ids?: readonly number[]): EntityDetail {
  const { catalogue } = call.namespace;
  const entry = entityIn(call.desired, name);
  const key = keyOf(entry.adaptor);
  // The adaptor's unit may have failed to load. Which properties are secret is then unknown, so all are masked.
  const declared = catalogue.adaptors.list().find((each) => each.key === key)?.properties ?? {};
  const defaults = Object.fromEntries(
    Object.entries(declared).map(([each, field]) => [each, field.default ?? null]),
  );
  const here = entityIn(call.node.desiredHere(call.namespace.name), name);
  return {
    name,
    adaptor: { id: key, ...entry.adaptor },
    ...statesOf(seen, entry, entitySubject(name), ids),
    links: call.desired.links.filter(({ entity }) => entity === name).map((link) => link.name),
    activities: loadOf(seen, entitySubject(name)),
    properties: maskValues(declared, { ...defaults, ...here.properties }),
  };
}

export function showChanged(verb: string): (entity: EntityDetail, input: object) => string {
  return ({ name, nodes }, input) => {
    const pending = nodes.find((each) => each.pending !== null)?.pending;
    return `${verb} resource adaptor entity ${name}${onNodes(input)}${
      pending ? `. It is not there yet: ${pending}` : ""
    }`;
  };
}
