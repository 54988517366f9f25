import { CeratopsError } from "../../actors/errors.ts";

export interface Endpoint {
  readonly host: string;
  readonly port: number;
}

/** `scheme://user:password@host:port,host:port/path?name=value`, decoded. A part that is left out is empty. */
export interface ServerUrl {
  readonly user: string;
  readonly password: string;
  /** The text between the commas, for `endpointOf`. */
  readonly hosts: readonly string[];
  readonly path: string;
  readonly parameters: ReadonlyMap<string, string>;
}

/** How the URLs of one kind of server are written. */
export interface UrlForm {
  readonly server: string;
  readonly schemes: readonly string[];
  readonly parameters: readonly string[];
}

const ENCODE = 'In a user name or password, write "/" as %2F, "?" as %3F and "%" as %25';

export function badUrl({ server }: UrlForm, why: string): CeratopsError {
  return new CeratopsError("invalid", `The ${server} URL is not valid: ${why}`);
}

/** The standard `URL` takes no list of hosts. No error quotes what could be a part of the password. */
export function parseServerUrl(text: string, form: UrlForm): ServerUrl {
  const decode = (part: string): string => {
    try {
      if (!part.includes("%00")) return decodeURIComponent(part);
    } catch { /* Reported below. */ }
    throw badUrl(form, `a "%" is not followed by the code of a character. ${ENCODE}`);
  };
  // Some ways of setting the environment keep the quotes.
  const bare = text.trim().replace(/^(["'])(.*)\1$/, "$2");
  const parts = /^(\w+):\/\/(?:([^:/?]*)(?::([^/?]*))?@)?([^/?@]*)(?:\/([^?]*))?(?:\?(.*))?$/.exec(bare);
  if (parts === null || !form.schemes.includes(parts[1].toLowerCase())) {
    throw badUrl(form, `it must be like ${form.schemes[0]}://user:password@host:port/name`);
  }
  const [, , user = "", password = "", hosts, path = "", query = ""] = parts;
  const pairs = query.split("&").filter((pair) => pair !== "").map((pair) => pair.split(/=(.*)/, 2));
  const unknown = pairs.find(([name, value]) => !form.parameters.includes(name) || value === undefined)?.[0];
  if (path.includes("@") || (unknown !== undefined && query.includes("@"))) {
    throw badUrl(form, `it has an "@" after its hosts. ${ENCODE}`);
  }
  if (unknown !== undefined) {
    const known = `The parameters are ${form.parameters.join(", ")}`;
    // What follows an "&" may be the rest of a password.
    const name = pairs.some(([name]) => name === "password") ? "a parameter" : `the parameter "${unknown}"`;
    throw badUrl(form, `${name} is unknown or has no value. ${known}`);
  }
  return {
    user: decode(user),
    password: decode(password),
    hosts: hosts === "" ? [] : hosts.split(",").map(decode),
    path: decode(path),
    parameters: new Map(pairs.map(([name, value]) => [name, decode(value)])),
  };
}

/** Reads `host`, `host:port` or `[address]:port`. */
export function endpointOf(text: string, usualPort: string, form: UrlForm): Endpoint {
  const parts = /^(?:\[([^\]]+)\]|([^:\s[\]]+))(?::(.*))?$/.exec(text.trim());
  if (parts === null) throw badUrl(form, "a host must be a name, an IPv4 address, or an IPv6 address in brackets");
  const digits = parts[3] || usualPort;
  const port = /^\d+$/.test(digits) ? Number(digits) : 0;
  if (port < 1 || port > 65535) throw badUrl(form, "a port must be a number from 1 to 65535");
  return { host: parts[1] ?? parts[2], port };
}

export function labelOf({ host, port }: Endpoint): string {
  return `${host.includes(":") ? `[${host}]` : host}:${port}`;
}
