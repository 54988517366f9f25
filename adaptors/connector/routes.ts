import { createHash, timingSafeEqual } from "node:crypto";
import { messageOf } from "../../actors/errors.ts";
import type { Activities, Order } from "./activities.ts";
import { type Answer, refusal, STATUSES } from "./client/protocol.ts";
import type { Context } from "./context.ts";
import type { Directory } from "./directory.ts";
import { parseEvent, readBody } from "./event_request.ts";
import type { ConnectorProperties } from "./properties.ts";
import type { Relay } from "./relay.ts";

const ACTIVITY = /^\/activities\/(\d{1,10}-[a-z\d-]{1,60})(?:\/events\/([1-9]\d{0,14}))?$/;
const ROUTES = "GET /nodes, POST /activities, PUT /activities/{id}/events/{number from 1} and DELETE /activities/{id}";

/** The HTTP face of an entity. */
export class Routes {
  #digests: readonly Uint8Array[] = [];
  #maxBodySize = 0;

  constructor(
    private readonly context: Context,
    private readonly activities: Activities,
    private readonly relay: Relay,
    private readonly directory: Directory,
  ) {}

  configure({ Tokens, MaxBodySize }: ConnectorProperties): void {
    this.#digests = Tokens.map(digestOf);
    this.#maxBodySize = MaxBodySize;
  }

  /** `path` is the part of the URL's path beneath the entity's own. */
  async serve(request: Request, path: string): Promise<Response> {
    const { usage } = this.context.uses;
    if (!this.#admits(request)) {
      usage.increment("unauthorized");
      const answer = refusal("unauthorized", "Give one of the adaptor entity's Tokens as a bearer token");
      return Response.json(answer, { status: STATUSES.unauthorized, headers: { "WWW-Authenticate": "Bearer" } });
    }
    const answer = await this.#answer(request, path);
    const status = answer.error ? STATUSES[answer.error.code] : answer.activity === undefined ? 200 : 201;
    if (answer.error?.code === "busy") usage.increment("busy");
    const headers: HeadersInit = status === 503 ? { "Retry-After": "1" } : {};
    return Response.json({ ...answer, nodes: this.directory.urls }, { status, headers });
  }

  #admits({ headers }: Request): boolean {
    const [, token = ""] = /^Bearer +(\S+)$/i.exec(headers.get("Authorization") ?? "") ?? [];
    const given = digestOf(token);
    return this.#digests.some((digest) => timingSafeEqual(digest, given));
  }

  async #answer(request: Request, path: string): Promise<Answer> {
    const { method } = request;
    if (method === "GET" && path === "/nodes") return {};
    if (method === "POST" && path === "/activities") return this.activities.create();
    const [, activity, number] = ACTIVITY.exec(path) ?? [];
    if (activity === undefined || method !== (number === undefined ? "DELETE" : "PUT")) {
      return refusal("no-route", `There is no such route. A connector has ${ROUTES}`);
    }
    if (number === undefined) return await this.relay.submit({ verb: "end", activity });
    let order: Order;
    try {
      const body = await readBody(request, this.#maxBodySize);
      if (body === null) return refusal("too-large", `The body is larger than the MaxBodySize of ${this.#maxBodySize}`);
      order = { verb: "fire", activity, number: Number(number), ...parseEvent(body) };
    } catch (error) {
      return refusal("invalid", messageOf(error));
    }
    return await this.relay.submit(order);
  }
}

/** Digests have one length, so comparing them shows nothing of a token's. */
function digestOf(token: string): Uint8Array {
  return createHash("sha256").update(token).digest();
}
