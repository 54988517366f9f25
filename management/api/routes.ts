import { type Context, Hono } from "hono";
import { DEFAULT_NAMESPACE } from "../desired_state.ts";
import type { ManagedNode } from "../managed_node.ts";
import type { Security } from "../security/security.ts";
import { ApiError, errorResponse, refusalOf } from "./api_error.ts";
import { Call, hasRole, type Principal } from "./call.ts";
import { openApiDocument } from "./openapi.ts";
import { type Download, download, NOTE_HEADER, type Operation } from "./operation.ts";
import { limitedBody, NAMESPACE, readInput } from "./request_input.ts";
import { unknownRoute } from "./unknown_route.ts";

/** What a request that changes something, or tried to, or was forbidden, leaves for the audit log. */
export interface Attempt {
  readonly user: Principal;
  readonly address: string;
  readonly name: string;
  readonly operation: Operation;
  readonly path: string;
  readonly namespace: string;
  /** Null if the request did not get as far as having valid inputs. */
  readonly input: Readonly<Record<string, unknown>> | null;
  readonly call: Call | null;
  readonly refusal: ApiError | null;
}

/** Who may come in, and the record of what they did. */
export interface Gate {
  /** It throws an `ApiError` for a request that proves no user. */
  authenticate(request: Request, address: string): Promise<Principal>;
  /** The response waits for it. */
  audit(attempt: Attempt): Promise<void>;
  /** What the operations on users and tokens work on. */
  readonly security?: Security;
}

/** What the server tells the app of a connection. */
export interface Connection {
  readonly address: string;
  /** Aborted once the response has been sent, or the client has gone. */
  readonly signal: AbortSignal;
}

type Env = { Bindings: Connection; Variables: { user: Principal } };

/** Who made a request. It throws an `ApiError` if that is nobody, or the node cannot answer yet. */
export async function loggedIn(node: ManagedNode, gate: Gate, request: Request, address: string): Promise<Principal> {
  if (node.health() !== "starting") {
    // The login, and then the request, see all that other nodes have done.
    await node.shared?.catchUp();
    return await gate.authenticate(request, address);
  }
  throw new ApiError("overloaded", "The node is starting", { headers: { "Retry-After": "1" } });
}

/** The routes under `/api`. */
export function apiRoutes(node: ManagedNode, gate: Gate, operations: Readonly<Record<string, Operation>>): Hono<Env> {
  const api = new Hono<Env>();
  api.use(async (context, next) => {
    context.set("user", await loggedIn(node, gate, context.req.raw, context.env.address));
    await next();
    context.header("Cache-Control", "no-store");
  });
  let document: object | undefined;
  api.get("/openapi.json", (context) => context.json(document ??= openApiDocument(operations)));
  for (const [name, operation] of Object.entries(operations)) {
    const path = operation.path.replace(/\{(\w+)\}/g, ":$1");
    api.on(operation.method, path, (context) => serve(node, gate, operations, name, context));
  }
  api.all("*", ({ req }) => errorResponse(unknownRoute(operations, req.raw)));
  return api;
}

/** A browser adds remembered Basic credentials to a request that another site makes it send. */
function checkOrigin({ method, headers, url }: Request): void {
  const origin = headers.get("Origin");
  // HTTP/2 has no Host header.
  const host = headers.get("Host") ?? new URL(url).host;
  if (method === "GET" || origin === null || URL.parse(origin)?.host === host) return;
  throw new ApiError("forbidden", "A page of another site cannot change this node");
}

function expectedTags(request: Request): string[] | null {
  const header = request.headers.get("If-Match")?.trim();
  return header === undefined || header === "*"
    ? null
    : header.split(",").map((tag) => tag.trim().replace(/^(?:W\/)?"|"$/g, ""));
}

async function serve(
  node: ManagedNode,
  gate: Gate,
  operations: Readonly<Record<string, Operation>>,
  name: string,
  context: Context<Env>,
): Promise<Response> {
  const operation = operations[name];
  const { raw: request, path } = context.req;
  const { address, signal } = context.env;
  const user = context.get("user");
  const namespace = operation.nodeWide ? DEFAULT_NAMESPACE : context.req.query(NAMESPACE) ?? DEFAULT_NAMESPACE;
  let input: Record<string, unknown> | null = null;
  let call: Call | null = null;
  let refusal: ApiError | null = null;
  let result: unknown;
  try {
    checkOrigin(request);
    if (!hasRole(user, operation.role)) {
      throw new ApiError(
        "forbidden",
        `This needs the role ${operation.role}, and ${user.name} has the role ${user.role}`,
      );
    }
    input = await readInput(operation, context);
    const body = operation.upload === null ? null : limitedBody(request, operation.upload.maxBytes);
    call = new Call(
      node,
      node.namespace(namespace),
      user,
      body,
      expectedTags(request),
      signal,
      address,
      gate,
      request,
      operations,
    );
    const revision = String(node.revisions.latest.number);
    result = await operation.run(input, call);
    call.tag ??= revision;
  } catch (error) {
    refusal = refusalOf(error) ?? faultOf(node, `${operation.method} ${operation.path}`, error);
  }
  if (operation.method !== "GET" || refusal?.code === "forbidden" || Object.keys(call?.audited ?? {}).length > 0) {
    await gate.audit({ user, address, name, operation, path, namespace, input, call, refusal });
  }
  if (refusal !== null) return errorResponse(refusal);
  const headers = { ETag: `"${call!.tag}"` };
  if (operation.output !== download) {
    const unanswered = [...call!.unanswered].map(([node, reason]) => ({ node, reason })).sort((a, b) =>
      a.node - b.node
    );
    return Response.json(unanswered.length === 0 ? result : { ...result as object, unanswered }, { headers });
  }
  const { body, mediaType, note } = result as Download;
  return new Response(body, {
    headers: {
      "Content-Type": mediaType,
      "X-Content-Type-Options": "nosniff",
      ...note && { [NOTE_HEADER]: encodeURIComponent(note) },
    },
  });
}

/** Logs an error that is the node's own, and gives what the client may know of it. */
export function faultOf({ trace }: Pick<ManagedNode, "trace">, what: string, error: unknown): ApiError {
  trace.severe("Cannot answer {}", what, error);
  return new ApiError("internal", "The request failed. The node's log says why");
}
