// Between values and the texts that a style joins.

import { InvalidRequest } from "../../operation.ts";
import type { Styled } from "../document/parameters.ts";
import { isRecord } from "../document/place.ts";
import type { Shape } from "../document/schema.ts";
import { fieldOf } from "./validator.ts";

export type Pair = readonly [name: string, text: string];

const NUMBER = /^-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?$/;

export function formOf({ json, shape }: Styled): Shape["form"] {
  return json ? "scalar" : shape.form;
}

/** Text that is no value of the shape stays text, for the validator to refuse. */
export function scalarOf(text: string, { kinds }: Shape): unknown {
  if ((kinds.has("integer") || kinds.has("number")) && NUMBER.test(text)) {
    const number = Number(text);
    const fits = String(number) === text && (kinds.has("number") || Number.isSafeInteger(number));
    if (fits || !kinds.has("string")) return number;
  }
  if (kinds.has("boolean") && (text === "true" || text === "false")) return text === "true";
  return text === "" && kinds.has("null") && !kinds.has("string") ? null : text;
}

export function singleOf(text: string, { json, shape }: Styled, field: string): unknown {
  if (!json) return scalarOf(text, shape);
  try {
    return JSON.parse(text);
  } catch {
    throw new InvalidRequest(field, "must be JSON");
  }
}

export function mapOf(pairs: readonly Pair[], shape: Shape, field: string): Record<string, unknown> {
  const values = new Map<string, unknown>();
  for (const [name, text] of pairs) {
    if (values.has(name)) throw new InvalidRequest(fieldOf(field, name), "is given twice");
    values.set(name, scalarOf(text, shape.properties.get(name) ?? shape.others));
  }
  return Object.fromEntries(values);
}

/** A list of these texts, or a map of which they are the names and the values in turn. */
export function collectionOf(texts: readonly string[], shape: Shape, field: string): unknown {
  if (shape.form === "list") return texts.map((text) => scalarOf(text, shape.items));
  if (texts.length % 2 !== 0) throw new InvalidRequest(field, "must have a value after each name");
  return mapOf(
    texts.flatMap((text, index) => index % 2 === 0 ? [[text, texts[index + 1]] as const] : []),
    shape,
    field,
  );
}

export function pairOf(text: string): Pair {
  const at = text.indexOf("=");
  return at < 0 ? [text, ""] : [text.slice(0, at), text.slice(at + 1)];
}

export function textOf(value: unknown, field: string): string {
  if (typeof value === "object" && value !== null) throw new InvalidRequest(field, "cannot have a list or an object");
  return String(value ?? "").toWellFormed();
}

export function pairsOf(value: unknown, field: string): Pair[] {
  return Object.entries(isRecord(value) ? value : {}).filter(([, member]) => member !== undefined)
    .map(([name, member]) => [name.toWellFormed(), textOf(member, field)]);
}

/** Refuses a text that would be read as two. */
export function without(delimiter: string, text: string, field: string): string {
  if (text.includes(delimiter)) throw new InvalidRequest(field, `cannot have "${delimiter}" within a value`);
  return text;
}
