import { existsSync } from "node:fs";
import { join } from "node:path";
import { env } from "node:process";
import { ServerTls } from "../server_tls.ts";
import { badUrl, type Endpoint, endpointOf, parseServerUrl, type UrlForm } from "../server_url.ts";

/** Each parameter of a URL, with the variable that stands in for it, as in libpq. */
const VARIABLES = {
  host: "PGHOST",
  port: "PGPORT",
  user: "PGUSER",
  password: "PGPASSWORD",
  dbname: "PGDATABASE",
  sslmode: "PGSSLMODE",
  sslrootcert: "PGSSLROOTCERT",
  sslcert: "PGSSLCERT",
  sslkey: "PGSSLKEY",
  channel_binding: "PGCHANNELBINDING",
  application_name: "PGAPPNAME",
  options: "PGOPTIONS",
  target_session_attrs: "PGTARGETSESSIONATTRS",
  // Taken so that a URL can be shared with other programs. Each statement's own deadline covers its connecting.
  connect_timeout: "PGCONNECT_TIMEOUT",
} as const;

type Parameter = keyof typeof VARIABLES;

const FORM: UrlForm = { server: "PostgreSQL", schemes: ["postgres", "postgresql"], parameters: Object.keys(VARIABLES) };
const SSL_MODES = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"] as const;

/** Where a database is, and how to log in to it. */
export interface Address {
  /** A host that begins with "/" is the folder of a Unix socket. */
  readonly endpoints: readonly Endpoint[];
  readonly user: string | undefined;
  readonly password: string | undefined;
  readonly database: string | undefined;
  readonly sslMode: typeof SSL_MODES[number];
  readonly tls: ServerTls;
  readonly channelBinding: "disable" | "prefer" | "require";
  readonly application: string;
  readonly options: string | undefined;
}

/** Reads a URL as libpq does. */
export function addressOf(text: string): Address {
  const url = parseServerUrl(text, FORM);
  const get = (name: Parameter, inUrl = ""): string | undefined =>
    url.parameters.get(name) || inUrl || env[VARIABLES[name]] || undefined;
  const choose = <T extends string>(name: Parameter, choices: readonly T[], usual: NoInfer<T>): T => {
    const choice = choices.find((each) => each === (get(name) ?? usual));
    if (choice === undefined) throw badUrl(FORM, `${name} must be one of ${choices.join(", ")}`);
    return choice;
  };
  choose("target_session_attrs", ["any", "read-write", "primary"], "any");

  const hosts = (get("host", url.hosts.join()) ?? "localhost").split(",");
  const ports = (get("port") ?? "5432").split(",");
  if (ports.length > 1 && ports.length !== hosts.length) throw badUrl(FORM, "it must have one port, or one a host");

  const system = get("sslrootcert") === "system";
  const sslMode = choose("sslmode", SSL_MODES, system ? "verify-full" : "prefer");
  if (system && sslMode !== "verify-full") throw badUrl(FORM, "sslrootcert=system needs sslmode=verify-full");
  const sslrootcert = get("sslrootcert") ?? usualFile("root.crt");
  if (sslMode.startsWith("verify") && sslrootcert === undefined) {
    throw badUrl(FORM, `sslmode=${sslMode} needs sslrootcert, which is a file of authorities or "system"`);
  }
  const sslcert = get("sslcert") ?? usualFile("postgresql.crt");
  const sslkey = get("sslkey") ?? (sslcert && usualFile("postgresql.key"));

  return {
    endpoints: hosts.map((host, i) => endpointOf(host, ports[i] ?? ports[0], FORM)),
    user: get("user", url.user),
    password: get("password", url.password),
    database: get("dbname", url.path),
    sslMode,
    tls: new ServerTls(sslMode === "disable" ? {} : { sslrootcert, sslcert, sslkey }, sslMode === "verify-full"),
    channelBinding: choose("channel_binding", ["disable", "prefer", "require"], "prefer"),
    application: get("application_name") ?? "ceratops",
    options: get("options"),
  };
}

function usualFile(name: string): string | undefined {
  const path = env.HOME && join(env.HOME, ".postgresql", name);
  return path && existsSync(path) ? path : undefined;
}
