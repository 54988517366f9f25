import { ServerTls } from "../../facilities/storage/server_tls.ts";
import type { Endpoint } from "../../facilities/storage/server_url.ts";
import { type CassandraProperties, contactPointsOf, keyspaceOf, PROPERTIES } from "./properties.ts";

/** What a connection is made with. Any change to it needs a new one. */
export interface ConnectionSettings {
  readonly endpoints: readonly Endpoint[];
  /** Of the hosts that the driver discovers. */
  readonly port: number;
  readonly keyspace: string;
  readonly credentials: { readonly username: string; readonly password: string } | undefined;
  readonly tls: ServerTls | null;
  readonly version: number;
  readonly balancing: CassandraProperties["policy.loadbalancing"];
  readonly dataCentre: string | undefined;
  /** Milliseconds between attempts, which double from the first to the longest. */
  readonly delays: { readonly first: number; readonly longest: number };
  readonly socket: {
    readonly connectTimeout: number;
    readonly readTimeout: number;
    readonly keepAlive: boolean;
    readonly tcpNoDelay: boolean;
  };
}

/** It reads the files that the properties name. */
export function settingsOf(properties: CassandraProperties): ConnectionSettings {
  const { username, password, "policy.protocol.port": port } = properties;
  const endpoints = contactPointsOf(properties);
  const constant = properties["policy.reconnection"] === "constant";
  return {
    endpoints,
    port: port === PROPERTIES["policy.protocol.port"].default ? endpoints[0].port : port,
    keyspace: keyspaceOf(properties),
    credentials: username === "" ? undefined : { username, password },
    tls: properties["policy.protocol.ssl"] ? tlsOf(properties) : null,
    version: Number(properties["policy.protocol.version"].slice(1)),
    balancing: properties["policy.loadbalancing"],
    dataCentre: properties["policy.loadbalancing.localdc"] || undefined,
    delays: {
      first: properties[constant ? "policy.reconnection.delay" : "policy.reconnection.basedelay"] * 1000,
      longest: properties[constant ? "policy.reconnection.delay" : "policy.reconnection.maxdelay"] * 1000,
    },
    socket: {
      connectTimeout: properties["socket.connecttimeout"],
      readTimeout: properties["socket.readtimeout"],
      keepAlive: properties["socket.keepalive"],
      tcpNoDelay: properties["socket.tcpnodelay"],
    },
  };
}

/** The text of the TLS files counts too, so that a renewed certificate is a change. */
export function sameSettings(one: ConnectionSettings, other: ConnectionSettings): boolean {
  return JSON.stringify(one) === JSON.stringify(other);
}

function tlsOf({ sslmode, sslrootcert, sslcert, sslkey }: CassandraProperties): ServerTls {
  return new ServerTls({
    sslrootcert: sslmode === "require" ? undefined : sslrootcert || "system",
    sslcert: sslcert || undefined,
    sslkey: sslkey || undefined,
  }, sslmode === "verify-full");
}
