// What the operations on services take and tell.

import { z } from "zod";
import { keyOf } from "../../../actors/definitions/component_id.ts";
import type { ServiceDefinition } from "../../../actors/definitions/service.ts";
import { REPLICATION_MODES } from "../../../actors/sessions/replication.ts";
import type { Call } from "../../api/call.ts";
import { loadOf, type Survey, survey } from "../../cluster/survey.ts";
import { serviceSubject } from "../../convergence/service_steps.ts";
import { type DesiredNamespace, type DesiredService, type Draft, REPLICATION_SETTINGS } from "../../desired_state.ts";
import { maskValues } from "../../values/value_text.ts";
import { states, statesOf } from "../per_node_state.ts";
import { componentOf, fields, fieldsOf, identity, identityOf, values } from "../schemas.ts";

export const service = componentOf("The service");
export const summary = z.object({
  ...identity.shape,
  ...states.shape,
  priority: z.int(),
  trees: z.int().describe("Its entity trees on the nodes that are listed"),
});
export const detail = z.object({
  ...summary.shape,
  sbbs: z.array(identity),
  links: z.array(z.object({ link: z.string(), entity: z.string().nullable() })),
  settings: values.describe("Its environment entries, with the defaults"),
  fields,
  replication: z.object({
    setting: z.enum(REPLICATION_SETTINGS),
    mode: z.enum(REPLICATION_MODES).describe("What that comes to, for the trees that start from now on"),
  }),
});

export type Summary = z.infer<typeof summary>;

function entryIn(desired: DesiredNamespace, { key, id }: ServiceDefinition): DesiredService {
  return desired.services.find((each) => keyOf(each.id) === key) ?? { id, settings: {}, state: "inactive" };
}

export function draftIn(desired: Draft<DesiredNamespace>, definition: ServiceDefinition): Draft<DesiredService> {
  const entry = entryIn(desired, definition) as Draft<DesiredService>;
  if (!desired.services.includes(entry)) desired.services.push(entry);
  return entry;
}

export function summaryOf(call: Call, seen: Survey, definition: ServiceDefinition, ids?: readonly number[]): Summary {
  const subject = serviceSubject(definition.id);
  const known = statesOf(seen, entryIn(call.desired, definition), subject, ids);
  return { ...identityOf(definition), ...known, priority: definition.priority, trees: loadOf(seen, subject) };
}

export async function detailOf(
  call: Call,
  definition: ServiceDefinition,
  ids?: readonly number[],
): Promise<z.infer<typeof detail>> {
  const seen = await survey(call, ids);
  const links = new Set(
    definition.sbbs.flatMap((sbb) => Object.values(sbb.uses).flatMap((use) => use.link?.name ?? [])),
  );
  const defaults = Object.fromEntries(
    Object.entries(definition.settings).map(([name, field]) => [name, field.default ?? null]),
  );
  return {
    ...summaryOf(call, seen, definition, ids),
    sbbs: definition.sbbs.map(identityOf),
    links: [...links].map((link) => ({
      link,
      entity: call.desired.links.find(({ name }) => name === link)?.entity ?? null,
    })),
    settings: maskValues(definition.settings, { ...defaults, ...entryIn(call.desired, definition).settings }),
    fields: fieldsOf(definition.settings),
    replication: {
      setting: entryIn(call.desired, definition).replication ?? "default",
      mode: call.namespace.platform.runtime.services.get(definition.id).replication,
    },
  };
}
