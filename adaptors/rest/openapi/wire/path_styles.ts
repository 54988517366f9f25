// The styles simple, label and matrix (RFC 6570 §3.2.2, §3.2.5 and §3.2.7), for paths and headers.

import { InvalidRequest } from "../../operation.ts";
import { PathTemplate } from "../../path_template.ts";
import type { Parameter } from "../document/parameters.ts";
import { isRecord } from "../document/place.ts";
import { collectionOf, formOf, mapOf, pairOf, pairsOf, singleOf, textOf, without } from "./text_values.ts";

function syntaxOf(parameter: Parameter): { prefix: string; delimiter: string } {
  const { name, style, explode } = parameter;
  if (style === "simple") return { prefix: "", delimiter: "," };
  if (style === "label") return { prefix: ".", delimiter: explode ? "." : "," };
  const prefix = explode && formOf(parameter) === "map" ? ";" : `;${name}=`;
  return { prefix, delimiter: explode ? prefix : "," };
}

export function readText(whole: string, parameter: Parameter, field: string): unknown {
  const { prefix, delimiter } = syntaxOf(parameter);
  // An empty value in a matrix has no equals sign.
  if (!whole.startsWith(prefix) && `${whole}=` !== prefix) {
    throw new InvalidRequest(field, `must start with ${JSON.stringify(prefix)}`);
  }
  const text = whole.slice(prefix.length);
  if (formOf(parameter) === "scalar") return singleOf(text, parameter, field);
  const texts = text === "" ? [] : text.split(delimiter).map((it) => parameter.part === "headers" ? it.trim() : it);
  const { shape, explode } = parameter;
  return explode && shape.form === "map" ? mapOf(texts.map(pairOf), shape, field) : collectionOf(texts, shape, field);
}

export function writeText(value: unknown, parameter: Parameter, field: string): string {
  const { prefix, delimiter } = syntaxOf(parameter);
  if (parameter.json) return prefix + JSON.stringify(value).replace(/[^ -~]/g, escaped);
  if (formOf(parameter) === "scalar") return prefix + textOf(value, field);
  const texts = isRecord(value)
    ? pairsOf(value, field).flatMap(([name, text]) =>
      parameter.explode ? [`${without("=", name, field)}=${text}`] : [name, text]
    )
    : [value].flat().map((item) => textOf(item, field));
  return prefix + texts.map((text) => without(delimiter[0], text, field)).join(delimiter);
}

function escaped(character: string): string {
  return "\\u" + character.charCodeAt(0).toString(16).padStart(4, "0");
}

/** A path in which the delimiters of the styles are not percent-encoded. */
export class StyledPath extends PathTemplate {
  readonly #delimiters: readonly (RegExp | null)[];

  constructor(text: string, parameters: readonly Parameter[]) {
    super(text);
    this.#delimiters = this.segments.map(({ names }) => {
      const within = parameters.filter(({ part, name }) => part === "params" && names.includes(name));
      if (within.some(({ style }) => style === "matrix")) return /%2C|%3D|%3B/g;
      return within.some((parameter) => formOf(parameter) !== "scalar") ? /%2C|%3D/g : null;
    });
  }

  override fill(params: Readonly<Record<string, string | number>>): string {
    return super.fill(params).slice(1).split("/").map((segment, index) => {
      const delimiters = this.#delimiters[index];
      return "/" + (delimiters === null ? segment : segment.replace(delimiters, decodeURIComponent));
    }).join("");
  }
}
