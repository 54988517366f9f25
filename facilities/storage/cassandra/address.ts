import { ServerTls } from "../server_tls.ts";
import { badUrl, type Endpoint, endpointOf, parseServerUrl, type UrlForm } from "../server_url.ts";

const FORM: UrlForm = {
  server: "Cassandra",
  schemes: ["cassandra"],
  parameters: ["datacenter", "replication", "sslmode", "sslrootcert", "sslcert", "sslkey"],
};
const SSL_MODES = ["disable", "require", "verify-ca", "verify-full"];

/** Where a keyspace is, and how to log in to it. */
export interface Address {
  readonly endpoints: readonly Endpoint[];
  readonly credentials: { readonly username: string; readonly password: string } | undefined;
  readonly keyspace: string;
  readonly datacenter: string | undefined;
  /** The copies of each row, for a keyspace that has to be created. */
  readonly replication: number | undefined;
  readonly tls: ServerTls | null;
}

export function addressOf(text: string): Address {
  const { user, password, hosts, path, parameters } = parseServerUrl(text, FORM);
  const { datacenter, replication, sslmode, ...files } = Object.fromEntries([...parameters].filter(([, is]) => is));
  const keyspace = path.replace(/\/$/, "").toLowerCase() || "ceratops";
  const mode = sslmode ?? (Object.keys(files).length > 0 ? "verify-full" : "disable");
  if (hosts.length === 0) throw badUrl(FORM, "it has no host");
  if (!/^\w{1,48}$/.test(keyspace)) throw badUrl(FORM, "a keyspace is named by at most 48 letters, digits and _");
  if (!/^[1-9]\d?$/.test(replication ?? "1")) throw badUrl(FORM, "replication must be a number from 1 to 99");
  if (!SSL_MODES.includes(mode)) throw badUrl(FORM, `sslmode must be one of ${SSL_MODES.join(", ")}`);
  if (mode.startsWith("verify") && files.sslrootcert === undefined) {
    throw badUrl(FORM, `sslmode=${mode} needs sslrootcert, which is a file of authorities or "system"`);
  }
  if (files.sslrootcert === "system" && mode !== "verify-full") {
    throw badUrl(FORM, "sslrootcert=system needs sslmode=verify-full");
  }
  const endpoints = hosts.map((host) => endpointOf(host, "9042", FORM));
  return {
    endpoints,
    credentials: user === "" ? undefined : { username: user, password },
    keyspace,
    datacenter,
    replication: replication === undefined ? undefined : Number(replication),
    tls: mode === "disable" ? null : new ServerTls(files, mode === "verify-full"),
  };
}
