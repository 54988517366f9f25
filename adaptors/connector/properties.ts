import { CeratopsError, field, type ValuesOf } from "ceratops";
import { baseUrl } from "./client/node_list.ts";

const SHORTEST_TOKEN = 16;

export const PROPERTIES = {
  Tokens: field.list(field.string({ secret: true }), { description: "The bearer tokens that clients may give" }),
  Host: field.string({ default: "127.0.0.1", description: "The address to listen on" }),
  Port: field.integer({ default: 1299, min: 1, max: 65_535 }),
  NodePorts: field.list(field.string(), { description: "Ports of single nodes, such as 102=1300" }),
  NodeUrls: field.list(field.string(), { description: "How clients reach nodes, such as 102=https://b.example:1299" }),
  TlsCertificate: field.optional(field.string({ description: "The file of the certificate and its chain" })),
  TlsKey: field.optional(field.string({ description: "The file of the certificate's key" })),
  IdleTimeout: field.integer({
    default: 300,
    min: 1,
    max: 604_800,
    description: "Seconds with no request, after which an activity ends",
  }),
  MaxActivities: field.integer({ default: 100_000, min: 1, description: "On each node" }),
  MaxBodySize: field.integer({ default: 65_536, min: 1024, max: 262_144, description: "Bytes in one event's request" }),
};

/** The properties of a Connector adaptor entity. */
export type ConnectorProperties = ValuesOf<typeof PROPERTIES>;

export function verify(properties: ConnectorProperties): void {
  const { Tokens, TlsCertificate, TlsKey } = properties;
  if (Tokens.length === 0 || Tokens.some((token) => token.length < SHORTEST_TOKEN || !/^[!-~]+$/.test(token))) {
    throw new CeratopsError(
      "invalid",
      `Tokens must list one or more, each of ${SHORTEST_TOKEN} or more ASCII characters with no space. ` +
        "Make one with: openssl rand -hex 32",
    );
  }
  if ((TlsCertificate === null) !== (TlsKey === null)) {
    throw new CeratopsError("invalid", "Give both TlsCertificate and TlsKey, or neither");
  }
  nodePorts(properties);
  nodeUrls(properties);
}

export function nodePorts({ NodePorts }: ConnectorProperties): Map<number, number> {
  const portOf = (text: string): number | null => /^\d+$/.test(text) && +text >= 1 && +text <= 65_535 ? +text : null;
  return byNode("NodePorts", NodePorts, "102=1300", portOf);
}

export function nodeUrls({ NodeUrls }: ConnectorProperties): Map<number, string> {
  return byNode("NodeUrls", NodeUrls, "102=https://b.example:1299", baseUrl);
}

function byNode<T>(
  name: string,
  entries: readonly string[],
  example: string,
  parse: (text: string) => T | null,
): Map<number, T> {
  const values = new Map<number, T>();
  for (const entry of entries) {
    const [, node, text] = /^\s*(\d+)\s*=\s*(\S+)\s*$/.exec(entry) ?? [];
    const value = text === undefined ? null : parse(text);
    if (value === null) {
      throw new CeratopsError("invalid", `${name} takes entries such as ${example}, not ${JSON.stringify(entry)}`);
    }
    if (values.has(+node)) throw new CeratopsError("invalid", `${name} has node ${+node} twice`);
    values.set(+node, value);
  }
  return values;
}
