import { z } from "zod";
import { labelOf } from "../../actors/definitions/component_id.ts";
import { checkValues } from "../../actors/definitions/field.ts";
import { defineOperation } from "../api/operation.ts";
import { survey } from "../cluster/survey.ts";
import { serviceSubject } from "../convergence/service_steps.ts";
import { REPLICATION_SETTINGS } from "../desired_state.ts";
import { shortForm } from "../values/component_text.ts";
import { edited } from "../values/edited_values.ts";
import { maskValues, parseValues, showValues } from "../values/value_text.ts";
import { actualOf, showActual, showDesired, showStateAs, WHERE } from "./per_node_state.ts";
import { componentOf, givenValues, identity, identityOf, unsetNames } from "./schemas.ts";
import { detail, detailOf, draftIn, service, type Summary, summary, summaryOf } from "./services/service_detail.ts";

export * from "./services/service_states.ts";

function rowsOf(services: Summary[]): Record<string, unknown>[] {
  return services.map((each) => ({
    service: shortForm(each),
    state: actualOf(each),
    priority: each.priority,
    trees: each.trees,
  }));
}

function showReplication(each: z.infer<typeof detail>): string {
  const { mode, setting } = each.replication;
  return `Replication of service ${shortForm(each)}: ${mode}${setting === "default" ? " (the default)" : ""}`;
}

export const listServices = defineOperation({
  route: "GET /services",
  role: "view",
  summary: "List the services",
  input: {
    state: z.enum(["active", "stopping", "inactive"]).optional().describe("Only those in this actual state"),
    nodes: WHERE.nodes,
  },
  output: z.array(summary),
  commands: [
    { name: "listservices", show: rowsOf },
    { name: "listservicesbystate", summary: "List the services that are in a state", args: ["state"], show: rowsOf },
  ],
  async run({ state, nodes }, call) {
    const seen = await survey(call, nodes);
    return call.namespace.catalogue.services.list().map((definition) => summaryOf(call, seen, definition, nodes))
      .filter((each) => state === undefined || each.nodes.some(({ actual }) => actual === state));
  },
});

export const getService = defineOperation({
  route: "GET /services/{service}",
  role: "view",
  summary: "Show a service",
  input: { service, ...WHERE },
  output: detail,
  commands: [
    {
      name: "getservicestate",
      summary: "Show the state of a service",
      args: ["service"],
      show: (each, input) => showStateAs((state) => `Service ${shortForm(each)} is ${state}`, each, input),
    },
    {
      name: "getserviceactualstate",
      summary: "Show the actual state of a service",
      args: ["service"],
      show: showActual,
    },
    {
      name: "getservicedesiredstate",
      summary: "Show the desired state of a service",
      args: ["service"],
      show: showDesired,
    },
    {
      name: "listserviceralinks",
      summary: "List the link names that a service uses",
      args: ["service"],
      show: (each) => each.links,
    },
    {
      name: "getenventries",
      summary: "Show the environment entries of a service",
      args: ["service"],
      show: (each) => showValues(each.settings),
    },
    {
      name: "getservicereplication",
      summary: "Show how a service is replicated",
      args: ["service"],
      show: showReplication,
    },
  ],
  run: ({ service, nodes }, call) => detailOf(call, call.namespace.catalogue.services.named(service), nodes),
});

export const listSbbs = defineOperation({
  route: "GET /sbbs",
  role: "view",
  summary: "List the SBBs",
  input: { service: componentOf("Only those of this service").optional() },
  output: z.array(identity),
  commands: [{ name: "listsbbs", args: ["service"], show: (sbbs) => sbbs.map(shortForm).join("\n") }],
  run({ service }, { namespace: { catalogue: { services } } }) {
    const sbbs = (service === undefined ? services.list() : [services.named(service)]).flatMap((each) => each.sbbs);
    return [...new Map(sbbs.map((sbb) => [sbb.key, identityOf(sbb)])).values()];
  },
});

export const updateServiceSettings = defineOperation({
  route: "PATCH /services/{service}/settings",
  role: "admin",
  summary: "Set environment entries of a service. They take effect at once",
  input: {
    service,
    settings: givenValues.describe("The entries to set"),
    unset: unsetNames.describe("The entries that go back to their defaults"),
  },
  output: detail,
  commands: [{ name: "setenventry", args: ["service", "settings"], show: (each) => showValues(each.settings) }],
  async run({ service, settings, unset }, call) {
    const definition = call.namespace.catalogue.services.named(service);
    const action = `Cannot configure service ${labelOf(definition.id)}`;
    const given = parseValues(definition.settings, settings);
    call.audited = { settings: maskValues(definition.settings, given) };
    await call.change(async (desired) => {
      const entry = draftIn(desired, definition);
      entry.settings = edited(action, definition.settings, entry.settings, given, unset);
      // An entry with no default may stay unset until the service is activated.
      const subject = serviceSubject(definition.id);
      if ((await survey(call)).values().some((each) => each?.actual[subject]?.state !== "inactive")) {
        checkValues(action, definition.settings, entry.settings);
      }
    });
    return detailOf(call, definition);
  },
});

export const setServiceReplication = defineOperation({
  route: "PUT /services/{service}/replication",
  role: "admin",
  summary: "Set how a service is replicated. It holds for the trees that start afterwards, and passes to a new version",
  input: {
    service,
    mode: z.enum(REPLICATION_SETTINGS).describe("With default, it is as the service's definition says"),
  },
  output: detail,
  commands: [{ name: "setservicereplication", args: ["service", "mode"], show: showReplication }],
  async run({ service, mode }, call) {
    const definition = call.namespace.catalogue.services.named(service);
    await call.change((desired) => draftIn(desired, definition).replication = mode);
    return detailOf(call, definition);
  },
});
