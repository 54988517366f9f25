import { Hono } from "hono";
import { ApiError, errorResponse, refusalOf } from "./api/api_error.ts";
import { apiRoutes, type Connection, faultOf, type Gate, loggedIn } from "./api/routes.ts";
import { healthResponse } from "./health.ts";
import type { ManagedNode } from "./managed_node.ts";
import { OPERATIONS } from "./operations/mod.ts";
import { PROMETHEUS_TEXT } from "./statistics/prometheus.ts";

/** The routes of a node's management port. */
export function createApp(node: ManagedNode, gate: Gate): Hono<{ Bindings: Connection }> {
  const app = new Hono<{ Bindings: Connection }>();
  app.get("/health", () => healthResponse(node.health(), node.id));
  // Whoever can log in has at least the role view.
  app.get("/metrics", async (context) => {
    await loggedIn(node, gate, context.req.raw, context.env.address);
    return context.body(node.statistics.metrics(), 200, {
      "Content-Type": PROMETHEUS_TEXT,
      "Cache-Control": "no-store",
    });
  });
  app.route("/api", apiRoutes(node, gate, OPERATIONS));
  app.notFound(() => errorResponse(new ApiError("not-found", "There is no such route")));
  app.onError((error, { req }) => errorResponse(refusalOf(error) ?? faultOf(node, `${req.method} ${req.path}`, error)));
  return app;
}
