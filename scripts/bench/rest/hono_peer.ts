// The yardstick of the suite rest: a route that counts, and does nothing else.

import { Hono } from "hono";
import { LOOPBACK } from "../free_ports.ts";

const counts = new Map<string, number>();
const app = new Hono();
app.post("/counters/:name", (context) => {
  const name = context.req.param("name");
  const value = (counts.get(name) ?? 0) + 1;
  counts.set(name, value);
  return context.json({ value });
});
Deno.serve({ hostname: LOOPBACK, port: Number(Deno.args[0]) }, app.fetch);
