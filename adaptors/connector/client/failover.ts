import { ConnectorError } from "./connector_error.ts";
import { NodeList } from "./node_list.ts";
import { type Answer, STATUSES } from "./protocol.ts";
import type { Timing } from "./timing.ts";

/** Milliseconds that one node gets. It answers `pending` well within them. */
const ATTEMPT = 5000;
/** Milliseconds between two rounds of the nodes. The wait doubles, and a random half of it is left out. */
const BACKOFF = { first: 50, longest: 2000 };

/** What `createConnector` takes. */
export interface ConnectorOptions {
  /** Where some of the nodes listen: URLs or `host:port` pairs, in a list or with commas or spaces between them. */
  urls: string | readonly string[];
  /** One of the adaptor entity's `Tokens`. */
  token: string;
  /** Milliseconds for which a call is tried; 30,000 by default. */
  timeout?: number;
  /** Whether to use the other nodes that a node tells of; true by default. Turn it off behind a balancer. */
  discover?: boolean;
  /** Used in place of the global `fetch`, as to trust a private authority. */
  fetch?: (request: Request) => Promise<Response>;
}

/** One call of the client, which may take many requests. */
export interface Call {
  readonly deadline: number;
  /** The node to try first, and afterwards the one that answered. */
  node: string | null;
  /** Whether a request that got no final answer may have taken effect. */
  inDoubt: boolean;
}

export interface Message {
  readonly method: "GET" | "POST" | "PUT" | "DELETE";
  readonly path: string;
  readonly body?: string;
}

/** Sends a request to one node after another, until one gives a final answer. */
export class Failover {
  readonly nodes: NodeList;
  readonly timing: Timing;
  readonly #headers: Readonly<Record<string, string>>;
  readonly #timeout: number;
  readonly #discover: boolean;
  readonly #fetch: (request: Request) => Promise<Response>;

  constructor({ urls, token, timeout = 30_000, discover = true, fetch: send }: ConnectorOptions, timing: Timing) {
    // A token that is read from a file ends with a line end.
    if (typeof token !== "string" || !/^[!-~]+$/.test(token.trim())) {
      throw new ConnectorError("invalid", "Cannot create a connector: token must be ASCII text with no space in it");
    }
    if (typeof timeout !== "number" || !(timeout > 0)) {
      const given = typeof timeout === "string" ? `the text ${JSON.stringify(timeout)}` : timeout;
      throw new ConnectorError("invalid", `Cannot create a connector: timeout is milliseconds above 0, not ${given}`);
    }
    // The text "false", as from an environment variable, would count as true.
    if (typeof discover !== "boolean") {
      throw new ConnectorError("invalid", "Cannot create a connector: discover must be the boolean true or false");
    }
    this.nodes = new NodeList(urls, timing);
    this.timing = timing;
    this.#headers = { "Authorization": `Bearer ${token.trim()}`, "Content-Type": "application/json" };
    this.#timeout = timeout;
    this.#discover = discover;
    this.#fetch = send ?? ((request) => fetch(request));
  }

  begin(node: string | null): Call {
    return { deadline: this.timing.now() + this.#timeout, node, inDoubt: false };
  }

  /** It rejects with a `ConnectorError`. */
  async send(call: Call, message: Message): Promise<Answer> {
    const { timing, nodes } = this;
    const left = (): number => call.deadline - timing.now();
    const causes = new Map<string, string>();
    for (let wait = BACKOFF.first; left() > 0; wait = Math.min(2 * wait, BACKOFF.longest)) {
      for (const node of nodes.inOrder(call.node)) {
        if (left() <= 0) break;
        const answer = await this.#attempt(node, message, Math.min(ATTEMPT, left())).catch((error: unknown) => {
          // The end of the call's own time says nothing of the node.
          if (left() <= 0 && causes.has(node)) return null;
          nodes.failed(node);
          causes.set(node, causeOf(error));
          return null;
        });
        const error = answer?.error;
        // A request that creates an activity or reads the nodes reaches no service.
        const acts = message.method === "PUT" || message.method === "DELETE";
        call.inDoubt ||= acts && (answer === null || error?.code === "pending");
        if (answer === null) continue;
        nodes.answered(node);
        if (this.#discover && Array.isArray(answer.nodes)) nodes.learn(answer.nodes, node);
        if (error === undefined) {
          call.node = node;
          return answer;
        }
        if (error.code === "busy" || error.code === "pending" || error.code === "no-route") {
          causes.set(node, error.message);
        } else throw new ConnectorError(error.code, error.message, { inDoubt: call.inDoubt });
      }
      const pause = Math.max(0, Math.min(wait * (1 + timing.random()) / 2, left()));
      await new Promise<void>((resolve) => timing.after(pause, resolve));
    }
    const told = [...causes].map(([node, cause]) => `\n${node}: ${cause}`).join("");
    throw new ConnectorError("unavailable", `No node took the request within ${this.#timeout} ms${told}`, {
      inDoubt: call.inDoubt,
    });
  }

  async #attempt(node: string, { method, path, body }: Message, patience: number): Promise<Answer> {
    const abort = new AbortController();
    const cancel = this.timing.after(patience, () => abort.abort(new Error("it did not answer in time")));
    try {
      const init: RequestInit = { method, body, headers: this.#headers, redirect: "error", signal: abort.signal };
      const response = await this.#fetch(new Request(node + path, init));
      const answer = await response.json().catch(() => null) as Answer | null;
      abort.signal.throwIfAborted();
      // A proxy may answer in a node's place.
      const isOurs = answer?.error
        ? STATUSES[answer.error.code] === response.status
        : response.ok && Array.isArray(answer?.nodes);
      if (!isOurs) throw new Error(`it answered ${response.status}, and not as a connector does`);
      return answer!;
    } finally {
      cancel();
    }
  }
}

/** `fetch` keeps the reason in its error's cause. */
function causeOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  return error.cause instanceof Error ? error.cause.message : error.message;
}
