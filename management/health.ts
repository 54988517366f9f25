/** Whether a node serves traffic, which it does only when `ok`. With `failed`, it cannot listen. */
export type Health = "starting" | "ok" | "failed" | "stopping" | "stopped";

/** The answer to `GET /health`. */
export function healthResponse(status: Health, node: number): Response {
  return Response.json({ status, node }, {
    status: status === "ok" ? 200 : 503,
    headers: { "Cache-Control": "no-store" },
  });
}
