import cassandra from "cassandra-driver";
import { labelOf } from "../../../facilities/storage/server_url.ts";
import type { ConnectionSettings } from "../settings.ts";

type Balancing = cassandra.policies.loadBalancing.LoadBalancingPolicy;

const { loadBalancing, reconnection } = cassandra.policies;
/** Milliseconds of silence after which a connection is tried, so that an idle entity too notices a dead host. */
const HEARTBEAT = 5000;

/** The driver's own retry policy stays. It never repeats a write that may have taken effect. */
export function clientOptionsOf(settings: ConnectionSettings): cassandra.ClientOptions {
  const { endpoints, tls, delays: { first, longest } } = settings;
  const names = endpoints.map(({ host }) => host);
  return {
    contactPoints: endpoints.map(labelOf),
    protocolOptions: { port: settings.port, maxVersion: settings.version },
    keyspace: settings.keyspace,
    credentials: settings.credentials,
    // The driver has this option, and its types leave it out.
    ...{ applicationName: "Ceratops" },
    sslOptions: tls === null
      ? undefined
      : { ...tls.options, checkServerIdentity: (host, peer) => tls.objection(peer, [host, ...names]) },
    socketOptions: settings.socket,
    pooling: { heartBeatInterval: HEARTBEAT },
    encoding: { useBigIntAsLong: true, useBigIntAsVarint: true, map: Map },
    policies: {
      loadBalancing: balancingOf(settings),
      reconnection: first === longest
        ? new reconnection.ConstantReconnectionPolicy(first)
        : new reconnection.ExponentialReconnectionPolicy(first, longest, false),
    },
  };
}

function balancingOf({ balancing, dataCentre }: ConnectionSettings): Balancing {
  if (balancing === "round-robin") return new loadBalancing.RoundRobinPolicy();
  const policy: Balancing = balancing === "use-default"
    ? new loadBalancing.DefaultLoadBalancingPolicy()
    : new loadBalancing.DCAwareRoundRobinPolicy("");
  const init = policy.init.bind(policy);
  // The driver wants a data centre's name even if there is only one, and the hosts are first known here.
  policy.init = (client, hosts, callback) => {
    const names = [...new Set(hosts.values().map(({ datacenter }) => datacenter))];
    const localDc = dataCentre ?? (names.length === 1 ? names[0] : "");
    if (!names.includes(localDc)) {
      return callback(new Error(`policy.loadbalancing.localdc must be one of its data centres: ${names.join(", ")}`));
    }
    Object.assign(policy, { localDc });
    init(client, hosts, callback);
  };
  return policy;
}
