// Inputs that arrive as text, in a path, a query or a console command, are read by their JSON Schema.

import { z } from "zod";
import { splitAtCommas } from "../values/value_text.ts";
import type { Operation } from "./operation.ts";

/** The parts of an input's JSON Schema that say how it is written. */
export interface InputSchema {
  readonly type?: string;
  readonly description?: string;
  readonly default?: unknown;
  readonly enum?: readonly unknown[];
  readonly items?: InputSchema;
  /** Text is read as the first of these, and is left as it is for the others. */
  readonly anyOf?: readonly InputSchema[];
  readonly secret?: boolean;
}

export interface InputSchemas {
  readonly properties: Readonly<Record<string, InputSchema>>;
  readonly required: readonly string[];
}

const known = new WeakMap<Operation, InputSchemas>();

export function inputSchemas(operation: Operation): InputSchemas {
  let schemas = known.get(operation);
  if (schemas === undefined) {
    const { properties = {}, required = [] } = z.toJSONSchema(operation.input, { io: "input" });
    known.set(operation, schemas = { properties: properties as InputSchemas["properties"], required });
  }
  return schemas;
}

/** Reads one input. A list is split at commas. Text that does not fit comes back as it is, for the schema to refuse. */
export function fromText(schema: InputSchema | undefined, text: string): unknown {
  if (schema?.anyOf !== undefined) return fromText(schema.anyOf[0], text);
  const lower = text.trim().toLowerCase();
  if (schema?.enum !== undefined) return schema.enum.find((choice) => String(choice).toLowerCase() === lower) ?? text;
  switch (schema?.type) {
    case "integer":
    case "number":
      return /^-?\d+(?:\.\d+)?$/.test(lower) ? Number(lower) : text;
    case "boolean":
      return lower === "true" || lower === "" ? true : lower === "false" ? false : text;
    case "array":
      return splitAtCommas(text.trim().replace(/^\[(.*)\]$/s, "$1"))?.map((item) => fromText(schema.items, item)) ??
        text;
    default:
      return text;
  }
}

/** Text that `fromText` reads back as the same input. */
export function toText(value: unknown): string {
  const item = (text: string): string => /^[\w.:+-]+$/.test(text) ? text : `"${text.replace(/["\\]/g, "\\$&")}"`;
  return Array.isArray(value) ? value.map((each) => item(String(each))).join(",") : String(value);
}
