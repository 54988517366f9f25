// Every operation of the management API. Its name here is its OpenAPI id and its method in the client.

import * as adaptors from "./adaptors.ts";
import * as cluster from "./cluster_state.ts";
import * as housekeeping from "./housekeeping.ts";
import * as licences from "./licences.ts";
import * as links from "./links.ts";
import * as namespaces from "./namespaces.ts";
import * as nodes from "./nodes.ts";
import * as profiles from "./profiles.ts";
import * as security from "./security.ts";
import * as services from "./services.ts";
import * as slee from "./slee.ts";
import * as units from "./units.ts";
import * as logging from "./logging.ts";
import * as statistics from "./statistics.ts";
import * as alarms from "./alarms.ts";
import * as limiters from "./limiters.ts";
import * as snmp from "./snmp.ts";
import type { Operation } from "../api/operation.ts";

type OnlyOperations<M> = { readonly [K in keyof M as M[K] extends { readonly run: unknown } ? K : never]: M[K] };

/** The exports of a module that are operations. */
function operationsOf<M extends object>(module: M): OnlyOperations<M> {
  return Object.fromEntries(
    Object.entries(module).filter(([, each]) => (each as Operation).run !== undefined),
  ) as OnlyOperations<M>;
}

/** The operations under the headings that the console's help has. */
export const GROUPS = {
  "SLEE": operationsOf({ ...slee, ...cluster, ...nodes }),
  "Deployable units": operationsOf(units),
  "Services": operationsOf(services),
  "Resource adaptors": operationsOf({ ...adaptors, ...links }),
  "Profiles": operationsOf(profiles),
  "Housekeeping": operationsOf(housekeeping),
  "Logging and tracing": operationsOf(logging),
  "Statistics": operationsOf(statistics),
  "Alarms": operationsOf(alarms),
  "Limiters": operationsOf(limiters),
  "SNMP": operationsOf(snmp),
  "Namespaces": operationsOf(namespaces),
  "Security": operationsOf(security),
  "Licences": operationsOf(licences),
};

type Intersection<U> = (U extends unknown ? (each: U) => void : never) extends (all: infer I) => void ? I : never;

export const OPERATIONS: Intersection<typeof GROUPS[keyof typeof GROUPS]> = Object.assign({}, ...Object.values(GROUPS));
