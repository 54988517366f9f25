import { isIPv6 } from "node:net";
import { type Field, field, type ValuesOf } from "../../actors/definitions/field.ts";
import { CeratopsError } from "../../actors/errors.ts";
import { type Endpoint, endpointOf } from "../../facilities/storage/server_url.ts";
import { CONSISTENCIES, SERIAL_CONSISTENCIES } from "./api.ts";

export const LONGEST_TIMEOUT = 600_000;
export const LARGEST_PAGE = 100_000;

const NO_LATENCY = "the driver has no latency-aware policy, and use-default already avoids a busy host";
const NO_OPTION = "the driver cannot set that option of a socket";
const NO_THREADS = "results are delivered by the run loop, which has no threads";
const NO_GUARD = "each query has its own timer, which policy.query.timeout sets";

/** Why each property that is here must be left at its default. */
const REFUSALS = new Map<Field<unknown>, string>();

function refused<T>(why: string, of: Field<T>): Field<T> {
  const made = { ...of, description: `Cannot be changed: ${why}` };
  REFUSALS.set(made, why);
  return made;
}

const unset = (why: string): Field<number | null> => refused(why, field.optional(field.number()));
const text = (description: string): Field<string> => field.string({ default: "", description });
const milliseconds = (usual: number, description: string, max = LONGEST_TIMEOUT): Field<number> =>
  field.integer({ default: usual, min: 1, max, description: `Milliseconds ${description}` });

export const PROPERTIES = {
  "cassandraContactPoints": field.string({ default: "localhost", description: "Hosts, with commas between them" }),
  "keyspace": field.string({ description: "In double quotes if its name has capitals" }),
  "username": text("For a server that asks for a login"),
  "password": field.string({ default: "", secret: true }),

  "policy.protocol.port": field.integer({ default: 9042, min: 1, max: 65_535 }),
  "policy.protocol.version": field.choice(["V3", "V4"], { default: "V4", description: "The highest to use" }),
  "policy.protocol.compression": refused(
    "the driver has no compression",
    field.choice(["NONE", "SNAPPY", "LZ4"], { default: "NONE" }),
  ),
  "policy.protocol.ssl": field.boolean({ default: false, description: "Whether to use TLS" }),
  "policy.protocol.nettyssl": refused("TLS is set by policy.protocol.ssl", field.boolean({ default: false })),
  "sslmode": field.choice(["verify-full", "verify-ca", "require"], { default: "verify-full" }),
  "sslrootcert": text("A PEM file of the authorities to trust. With none, the system's are"),
  "sslcert": text("A PEM file with the node's own certificate"),
  "sslkey": text("A PEM file with its key"),

  "policy.query.consistency": field.choice(CONSISTENCIES, { default: "LOCAL_ONE" }),
  "policy.query.serialconsistency": field.choice(SERIAL_CONSISTENCIES, { default: "SERIAL" }),
  "policy.query.fetchsize": field.integer({ default: 5000, min: 1, max: LARGEST_PAGE, description: "Rows in a page" }),
  "policy.query.timeout": milliseconds(3000, "for the answer to a query"),
  "policy.query.preparetimeout": milliseconds(2000, "to prepare a statement"),

  "policy.reconnection": field.choice(["constant", "exponential"], { default: "exponential" }),
  "policy.reconnection.delay": field.integer({ default: 5, min: 5, max: 60, description: "Seconds, if constant" }),
  "policy.reconnection.basedelay": field.integer({ default: 1, min: 1, max: 24, description: "Seconds at first" }),
  "policy.reconnection.maxdelay": field.integer({ default: 16, min: 16, max: 128, description: "Seconds at most" }),

  "policy.loadbalancing": field.choice(
    [
      "use-default",
      "round-robin",
      "dc-aware-round-robin",
      "latency-aware-round-robin",
      "latency-aware-dc-aware-round-robin",
    ],
    { default: "use-default" },
  ),
  "policy.loadbalancing.localdc": text("The data centre to use, if the cluster has several"),
  "policy.loadbalancing.exclusionthreshold": refused(NO_LATENCY, field.number({ default: 0 })),
  "policy.loadbalancing.scale": refused(NO_LATENCY, field.number({ default: 0 })),

  "socket.connecttimeout": milliseconds(5000, "to connect to a host", 20_000),
  "socket.readtimeout": milliseconds(12_000, "for a host to answer"),
  "socket.keepalive": field.boolean({ default: true }),
  "socket.tcpnodelay": field.boolean({ default: true }),
  "socket.reuseaddress": refused(NO_OPTION, field.optional(field.boolean())),
  "socket.solinger": refused(NO_OPTION, field.integer({ default: -1 })),
  "socket.receivebuffersize": refused(NO_OPTION, field.integer({ default: -1 })),
  "socket.sendbuffersize": refused(NO_OPTION, field.integer({ default: -1 })),

  "statementCache.maxSize": field.integer({ default: 500, min: 1, max: 100_000 }),
  "statementCache.expireAfterAccessT": unset("it is obsolete, and a statement leaves only a full cache"),

  "executor.queuesize": field.integer({ default: 2000, min: 1, description: "Submitted queries under way at once" }),
  "executor.corepoolsize": unset(NO_THREADS),
  "executor.maxpoolsize": unset(NO_THREADS),
  "executor.keepalivetime": unset(NO_THREADS),
  "guardtimer.enabled": refused(NO_GUARD, field.boolean({ default: true })),
  "guardtimer.tick": unset(NO_GUARD),
  "guardtimer.commoninterval": unset(NO_GUARD),
  "guardtimer.maxinterval": unset(NO_GUARD),

  "debug.activity.requestendedcallback": field.boolean({ default: false, description: "Trace each activity's end" }),
  "debug.activity.tracingenabled": field.boolean({ default: false, description: "Have the server trace each query" }),
};

/** The properties of a Cassandra adaptor entity. */
export type CassandraProperties = ValuesOf<typeof PROPERTIES>;

type Name = keyof CassandraProperties;

function invalid(message: string): CeratopsError {
  return new CeratopsError("invalid", message);
}

export function checkProperties(properties: CassandraProperties): void {
  const refuse = (why: string, ...names: Name[]): void => {
    const name = names.find((name) => properties[name] !== PROPERTIES[name].default);
    if (name !== undefined) throw invalid(`${name}=${properties[name]} cannot be honoured: ${why}`);
  };
  for (const [name, field] of Object.entries(PROPERTIES)) {
    if (REFUSALS.has(field)) refuse(REFUSALS.get(field)!, name as Name);
  }
  const balancing = properties["policy.loadbalancing"];
  if (balancing.startsWith("latency-aware")) refuse(NO_LATENCY, "policy.loadbalancing");
  if (balancing === "round-robin") refuse("round-robin uses every data centre", "policy.loadbalancing.localdc");

  const [base, most] = ["policy.reconnection.basedelay", "policy.reconnection.maxdelay"] as const;
  if (properties["policy.reconnection"] === "constant") refuse("policy.reconnection is constant", base, most);
  else refuse("policy.reconnection is exponential", "policy.reconnection.delay");
  if (properties[base] > properties[most]) throw invalid(`${base} must not be more than ${most}`);

  const { username, password, sslmode, sslrootcert, sslcert, sslkey } = properties;
  if (password !== "" && username === "") throw invalid("password needs a username");
  if (!properties["policy.protocol.ssl"]) {
    refuse("policy.protocol.ssl is false", "sslmode", "sslrootcert", "sslcert", "sslkey");
  }
  if (sslmode === "require") refuse("sslmode=require checks no certificate", "sslrootcert");
  if (sslmode === "verify-ca" && ["", "system"].includes(sslrootcert)) {
    throw invalid("sslmode=verify-ca needs a file in sslrootcert, since anyone can get a public authority's signature");
  }
  if ((sslcert === "") !== (sslkey === "")) throw invalid("sslcert and sslkey must be given together");
  contactPointsOf(properties);
  keyspaceOf(properties);
}

export function contactPointsOf(properties: CassandraProperties): Endpoint[] {
  const port = String(properties["policy.protocol.port"]);
  const hosts = properties.cassandraContactPoints.split(/[\s,]+/).filter((host) => host !== "");
  if (hosts.length === 0) throw invalid("cassandraContactPoints must name a host");
  return hosts.map((host) => {
    try {
      const form = { server: "Cassandra", schemes: [], parameters: [] };
      const endpoint = endpointOf(isIPv6(host) ? `[${host}]` : host, port, form);
      if (isIPv6(endpoint.host) || /^[\w.-]+$/.test(endpoint.host)) return endpoint;
    } catch { /* Reported below, by the property's name. */ }
    throw invalid("cassandraContactPoints must be like db1, 10.0.0.2:9042, [::1]:9042");
  });
}

/** The name as the server has it. As in CQL, it is folded to lower case unless it is quoted. */
export function keyspaceOf({ keyspace }: CassandraProperties): string {
  const parts = /^("?)(\w{1,48})\1$/.exec(keyspace.trim());
  if (parts === null) throw invalid(`keyspace must be 1 to 48 letters, digits and _, not ${JSON.stringify(keyspace)}`);
  return parts[1] === "" ? parts[2].toLowerCase() : parts[2];
}
