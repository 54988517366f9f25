import { hostPort } from "./http_server.ts";
import { NODE_DEFAULTS, type NodeOptions } from "./node_options.ts";

type Properties = Readonly<Record<string, unknown>>;

/** The properties of the entity `http` on one node. An explicit `host` or `httpPort` wins over what is stored. */
export function localHttpProperties(stored: Properties, { host, httpPort }: NodeOptions): Properties {
  const { BindAddresses: bound, ListenPort = NODE_DEFAULTS.httpPort } = stored;
  const overridden = (_: string, node: string, address: string, port: string): string =>
    node + (host === undefined ? `${address}:${httpPort ?? port}` : hostPort(host, httpPort ?? port));
  return {
    ...stored,
    ...host !== undefined && { ListenAddress: host },
    ListenPort: httpPort ?? ListenPort,
    ...typeof bound === "string" && { BindAddresses: bound.replace(/(\{[^{}]*\})([^,]+):(\d+)/g, overridden) },
  };
}
