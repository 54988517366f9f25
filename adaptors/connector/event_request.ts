// The body of a request that fires an event.

import { CeratopsError, type ComponentId } from "ceratops";
import { isAddress } from "../../actors/definitions/address.ts";
import { identify } from "../../actors/definitions/component_id.ts";
import { messageOf } from "../../actors/errors.ts";
import { copyData } from "../../actors/transactions/plain_data.ts";
import type { Firing } from "./activities.ts";

/** Null if it has more bytes than the limit. */
export async function readBody(request: Request, limit: number): Promise<Uint8Array | null> {
  if (Number(request.headers.get("Content-Length")) > limit) return null;
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of request.body ?? []) {
    if ((size += chunk.length) > limit) return null;
    chunks.push(chunk);
  }
  const body = new Uint8Array(size);
  chunks.reduce((offset, chunk) => (body.set(chunk, offset), offset + chunk.length), 0);
  return body;
}

export function parseEvent(body: Uint8Array): Pick<Firing, "type" | "payload" | "address"> {
  const event = jsonIn(body);
  if (typeof event !== "object" || event === null || Array.isArray(event)) refuse("The body must be a JSON object");
  const { type, payload, address = null, ...rest } = event as Record<string, unknown>;
  const [unknown] = Object.keys(rest);
  if (unknown !== undefined) refuse(`The body takes type, payload and address, not ${JSON.stringify(unknown)}`);
  if (address !== null && !isAddress(address)) refuse("address must be a plan and a value, such as E.164:1111");
  return { type: keyIn(type), payload: copyData("payload", payload), address: address ?? undefined };
}

function jsonIn(body: Uint8Array): unknown {
  try {
    return JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(body));
  } catch (error) {
    refuse(`The body must be JSON in UTF-8: ${messageOf(error)}`);
  }
}

function keyIn(type: unknown): string {
  try {
    return identify("an event", type as ComponentId).key;
  } catch {
    refuse("type must be the id of an event type: an object with its name, vendor and version");
  }
}

function refuse(message: string): never {
  throw new CeratopsError("invalid", message);
}
