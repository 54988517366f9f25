import assert from "node:assert/strict";
import { z } from "zod";
import { download, type Operation, responseOf } from "../../../management/api/operation.ts";
import type { Client } from "../../../management/client/client.ts";
import { OPERATIONS } from "../../../management/operations/mod.ts";

/** Fails unless a result is just what its operation declares: the OpenAPI document allows no other fields. */
export function checkResult(name: string, result: unknown): void {
  const output = responseOf((OPERATIONS as Record<string, Operation>)[name]);
  if (output === download) return;
  const parsed = output.safeParse(result);
  assert.ok(
    parsed.success,
    `The result of ${name} breaks its schema: ${parsed.error && z.prettifyError(parsed.error)}`,
  );
  assert.deepEqual(result, parsed.data, `The result of ${name} has fields that its schema lacks`);
}

/** A client that checks every result against its schema. */
export function withCheckedResults(client: Client): Client {
  return new Proxy(client, {
    get(target, name: string) {
      const method = Reflect.get(target, name);
      return method && (async (...args: unknown[]) => {
        const result = await method(...args);
        checkResult(name, result);
        return result;
      });
    },
  });
}
