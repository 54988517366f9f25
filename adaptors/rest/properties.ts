import { CeratopsError, field, type ValuesOf } from "ceratops";

const HOUR = 3_600_000;
const MIB = 1_048_576;
const milliseconds = (value: number, description: string) =>
  field.integer({ default: value, min: 1, max: HOUR, description: `Milliseconds ${description}` });
const optionalText = (description: string) => field.optional(field.string({ description }));

export const PROPERTIES = {
  Listen: field.boolean({ default: true, description: "Whether it is a server too, and not only a client" }),
  ListenAddress: field.string({ default: "127.0.0.1", description: "The address to listen on" }),
  ListenPort: field.integer({ default: 8000, min: 0, max: 65_535, description: "The port, or 0 for any free one" }),
  BindAddresses: field.string({ default: "", description: "For each node, as in {101}10.0.0.1:8000,{102}10.0.0.2:80" }),
  ListenTls: field.boolean({ default: false, description: "Whether it serves HTTPS, with Keystore" }),
  PublicUrl: optionalText("Where others reach this entity, for callbacks"),
  MaxConnections: field.integer({ default: 1000, min: 1, description: "Connections of clients" }),
  MaxRequestSize: field.integer({ default: MIB, min: 0, max: 256 * MIB, description: "Bytes in a request's body" }),
  ReadTimeout: milliseconds(10_000, "for a client to send a whole request"),
  IdleTimeout: milliseconds(65_000, "from a response until the next request, after which the connection is closed"),
  RequestTimeout: milliseconds(10_000, "for a service to answer"),
  CreateIncomingSasTrail: field.boolean({ default: true, description: "No effect, since there is no SAS tracing" }),
  BaseUrl: optionalText("What the paths of outgoing requests are added to"),
  MaxOutgoingConnections: field.integer({ default: 5, min: 1, description: "Connections to each server" }),
  MaxOutgoingRequests: field.integer({ default: 1000, min: 1, description: "Requests under way or queued, in all" }),
  MaxResponseSize: field.integer({ default: MIB, min: 0, max: 256 * MIB, description: "Bytes in a response's body" }),
  QueueTimeout: milliseconds(5000, "that an outgoing request waits for a connection"),
  OutgoingRequestTimeout: milliseconds(10_000, "for connecting, sending, and the whole response"),
  OutgoingIdleTimeout: milliseconds(60_000, "for which an unused connection to a server is kept"),
  Keystore: optionalText("A PEM file with the node's certificate chain, and its key unless PrivateKey is set"),
  PrivateKey: optionalText("A PEM file with the node's private key"),
  Truststore: optionalText("A PEM file of the authorities to trust. With none, the host's are used"),
};

/** The properties of a REST adaptor entity. */
export type RestProperties = ValuesOf<typeof PROPERTIES>;

/** Where to listen. */
export interface Endpoint {
  readonly hostname: string;
  readonly port: number;
}

function bindAddressesOf(text: string): Map<number, Endpoint> {
  const endpoints = new Map<number, Endpoint>();
  for (const entry of text.split(",").map((each) => each.trim()).filter((each) => each !== "")) {
    const [, node, v6, host, port] = /^\{\s*(\d+)\s*\}\s*(?:\[([\da-f:.]+)\]|([\w.-]+)):(\d+)$/i.exec(entry) ?? [];
    if (node === undefined || Number(port) > 65_535) {
      throw invalid(`Each entry of BindAddresses is like {101}10.0.0.1:8000, not ${JSON.stringify(entry)}`);
    }
    if (endpoints.has(Number(node))) throw invalid(`BindAddresses names node ${node} twice`);
    endpoints.set(Number(node), { hostname: v6 ?? host, port: Number(port) });
  }
  return endpoints;
}

export function endpointOf(properties: RestProperties, node: number | undefined): Endpoint {
  const own = node === undefined ? undefined : bindAddressesOf(properties.BindAddresses).get(node);
  return own ?? { hostname: properties.ListenAddress.trim().replace(/^\[(.*)\]$/, "$1"), port: properties.ListenPort };
}

/** The text is not shown, since it can hold a secret. */
export function httpUrl(subject: string, text: string): URL {
  const url = URL.parse(text);
  if (url?.protocol !== "http:" && url?.protocol !== "https:") {
    throw invalid(`${subject} must be a URL that begins with http:// or https://`);
  }
  if (url.username !== "" || url.password !== "") {
    throw invalid(`${subject} cannot have a user or a password. Send them in the header Authorization`);
  }
  return url;
}

/** A URL that paths can be added to. */
export function baseOf(subject: string, text: string): string {
  const url = httpUrl(subject, text);
  if (url.search !== "" || url.hash !== "") throw invalid(`${subject} cannot have a query or a fragment`);
  return url.origin + url.pathname.replace(/\/$/, "");
}

export function verify(properties: RestProperties): void {
  bindAddressesOf(properties.BindAddresses);
  if (!/^(?:[\w.-]+|\[?[\da-f:.]+\]?)$/i.test(properties.ListenAddress.trim())) {
    throw invalid(`ListenAddress must be an address such as 0.0.0.0, not ${JSON.stringify(properties.ListenAddress)}`);
  }
  for (const name of ["BaseUrl", "PublicUrl"] as const) if (properties[name] !== null) baseOf(name, properties[name]);
  if (properties.Keystore !== null) return;
  if (properties.ListenTls) throw invalid("ListenTls needs Keystore");
  if (properties.PrivateKey !== null) throw invalid("PrivateKey needs Keystore");
}

function invalid(message: string): CeratopsError {
  return new CeratopsError("invalid", message);
}
