// The styles form, spaceDelimited, pipeDelimited and deepObject, for queries and forms.

import { InvalidRequest } from "../../operation.ts";
import { decoded } from "../../path_template.ts";
import type { Styled } from "../document/parameters.ts";
import { isRecord } from "../document/place.ts";
import { collectionOf, formOf, mapOf, type Pair, pairOf, pairsOf, singleOf, textOf, without } from "./text_values.ts";
import { fieldOf } from "./validator.ts";

const DELIMITERS: Readonly<Record<string, string>> = { form: ",", spaceDelimited: " ", pipeDelimited: "|" };

/** Whether the members of the value are named as if each were a parameter. */
function isSpread(styled: Styled): boolean {
  return formOf(styled) === "map" && styled.explode && styled.style !== "deepObject";
}

/** The pairs of a query or a form, from which each parameter takes its own. */
export class Pairs {
  readonly #left = new Map<string, string[]>();
  readonly #part: string;
  readonly #encoded: boolean;

  /** A query is given as it came, since a comma within a value differs from one between two only until it is decoded. */
  constructor(source: string | URLSearchParams, part: string) {
    this.#part = part;
    this.#encoded = typeof source === "string";
    const pairs = typeof source === "string" ? source.split("&").filter((text) => text !== "").map(pairOf) : source;
    for (const [key, text] of pairs) {
      const name = this.#decode(key, part);
      if (!this.#left.get(name)?.push(text)) this.#left.set(name, [text]);
    }
  }

  /** The values that are there. */
  read(parameters: readonly Styled[]): Record<string, unknown> {
    const values: [string, unknown][] = [];
    // An object with no named properties gets what the others leave.
    const rank = (styled: Styled): number => !isSpread(styled) ? 0 : styled.shape.properties.size > 0 ? 1 : 2;
    for (const styled of parameters.toSorted((a, b) => rank(a) - rank(b))) {
      const value = this.#value(styled, fieldOf(this.#part, styled.name));
      if (value !== undefined) values.push([styled.name, value]);
    }
    return Object.fromEntries(values);
  }

  /** Takes the pairs for which `rename` gives a name. */
  take(field: string, rename: (name: string) => string | null): Pair[] {
    return [...this.#left].flatMap(([key, texts]) => {
      const name = rename(key);
      if (name === null) return [];
      this.#left.delete(key);
      return texts.map((text): Pair => [name, this.#decode(text, field)]);
    });
  }

  #value(styled: Styled, field: string): unknown {
    const { name, style, explode, shape } = styled;
    const form = formOf(styled);
    if (isSpread(styled) || (style === "deepObject" && form === "map")) {
      const isOpen = shape.properties.size === 0 || shape.others.kinds.size > 0;
      const pairs = this.take(field, (key) => {
        if (style !== "deepObject") return isOpen || shape.properties.has(key) ? key : null;
        return key.startsWith(`${name}[`) && key.endsWith("]") ? key.slice(name.length + 1, -1) : null;
      });
      return pairs.length > 0 ? mapOf(pairs, shape, field) : undefined;
    }
    const texts = this.#left.get(name);
    if (texts === undefined) return undefined;
    this.#left.delete(name);
    const decode = (text: string): string => this.#decode(text, field);
    if (form === "list" && explode) return collectionOf(texts.map(decode), shape, field);
    if (texts.length > 1) throw new InvalidRequest(field, "is given twice");
    const [text] = texts;
    if (form === "scalar") return singleOf(decode(text), styled, field);
    // Many clients encode every comma. No number has one, so there it is a delimiter either way.
    const keepsCommas = style === "form" && (form === "map" || shape.items.kinds.has("string"));
    const parts = keepsCommas ? text.split(",").map(decode) : decode(text).split(DELIMITERS[style]);
    return collectionOf(text === "" ? [] : parts, shape, field);
  }

  #decode(text: string, field: string): string {
    const plain = this.#encoded ? decoded(text.replaceAll("+", " ")) : text;
    if (plain === null) throw new InvalidRequest(field, "must be percent-encoded UTF-8");
    return plain;
  }
}

/** The encoded pairs of a value. In a form, no value of a list can have its delimiter. */
export function writePairs(value: unknown, styled: Styled, part: "query" | "body"): string[] {
  const { name, style, explode, shape } = styled;
  const field = fieldOf(part, name);
  const pair = (key: string, text: string): string => `${encodeURIComponent(key)}=${encodeURIComponent(text)}`;
  if (styled.json) return [pair(name, JSON.stringify(value))];
  if (shape.form === "scalar" || value === null) return [pair(name, textOf(value, field))];
  const pairs = pairsOf(value, field);
  if (style === "deepObject") return pairs.map(([key, text]) => pair(`${name}[${key}]`, text));
  if (isSpread(styled)) return pairs.map(([key, text]) => pair(key, text));
  const texts = isRecord(value) ? pairs.flat() : [value].flat().map((item) => textOf(item, field));
  if (explode) return texts.map((text) => pair(name, text));
  const delimiter = DELIMITERS[style];
  if (style !== "form" || part === "body") texts.forEach((text) => without(delimiter, text, field));
  return [`${encodeURIComponent(name)}=${texts.map(encodeURIComponent).join(encodeURI(delimiter))}`];
}
