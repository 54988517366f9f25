import type { Use } from "../actors/definitions/use.ts";
import { CeratopsError } from "../actors/errors.ts";

/** Answers the requests for a path. `address` is the client's, or null if the host's proxy hides it. */
export type Mounted = (request: Request, address: string | null) => Response | Promise<Response>;

/** The first segments that management has. */
const RESERVED = ["/api", "/health", "/metrics"];

/** The one HTTP port of a node that may open no other. Adaptors share it with management, each under a path. */
export class SharedPort {
  readonly #mounts = new Map<string, Mounted>();

  /** Serves a path of one segment, and all beneath it, until the function that it returns is called. */
  mount(path: string, serve: Mounted): () => void {
    const action = `Cannot serve ${JSON.stringify(path)} on the node's port`;
    if (!/^\/\w[\w.-]*$/.test(path)) throw new CeratopsError("invalid", `${action}: give one segment, such as /sip`);
    if (RESERVED.includes(path) || this.#mounts.has(path)) {
      throw new CeratopsError("conflict", `${action}: it is taken`);
    }
    this.#mounts.set(path, serve);
    return () => void (this.#mounts.get(path) === serve && this.#mounts.delete(path));
  }

  /** What serves a URL, or null if it is left to management. */
  find(url: string): Mounted | null {
    return this.#mounts.get(/^[^/]*\/\/[^/]*(\/[^/?]*)/.exec(url)?.[1] ?? "") ?? null;
  }
}

/** The node's shared port. A node that can open ports has none, so make it `optional`. */
export function sharedPort(): Use<SharedPort> {
  return {
    resolve(site) {
      const port = site.facility(SharedPort);
      return () => port;
    },
  };
}
