import { type Input, InvalidRequest } from "../../operation.ts";
import { keysOf, memberOf, type Place } from "./place.ts";

const PARTS: Readonly<Record<string, string>> = { path: "params", query: "query", header: "headers" };

/** The key of a callback: a URL with runtime expressions, such as `{$request.body#/url}/events`. */
export class CallbackUrl {
  /** Where a client of the API serves the callback. Its parameters are none of the document's. */
  readonly path: string;
  /** What the API adds to the URL that a client gives. It is null if the client gives none. */
  readonly suffix: string | null;
  readonly #texts: readonly string[];
  /** For each expression, the keys that lead to its value in a request. */
  readonly #expressions: readonly (readonly string[])[];

  constructor(place: Place, operation: string) {
    const pieces = (place.key.startsWith("$") ? `{${place.key}}` : place.key).split(/\{([^{}]*)\}/);
    this.#texts = pieces.filter((_, index) => index % 2 === 0);
    this.#expressions = pieces.filter((_, index) => index % 2 === 1).map((text) => expressionOf(text, place));
    const [first, ...rest] = this.#texts;
    const joined = (texts: string[]): string =>
      texts.map((text, index) => (index > 0 ? `{value${index}}` : "") + text).join("").replace(/[?#].*/s, "");
    if (first === "" && rest.length > 0) {
      this.suffix = joined(rest);
      const names = [operation, this.#expressions[0].slice(1).join(".") || "body"];
      this.path = `/callbacks/${names.map((name) => name.replace(/[^\w.-]/g, "_")).join("/")}/{key}${this.suffix}`;
    } else {
      if (!/^https?:\/\//.test(first)) place.refuse("a callback's URL must start with an expression, or with http");
      this.suffix = null;
      this.path = joined([first, ...rest]).replace(/^https?:\/\/[^/]*\/?/, "/");
    }
  }

  /** The URL that a request asks for. */
  of(request: Input): string {
    const values = this.#expressions.map((keys, index) => {
      const value = keys.reduce(memberOf, request);
      const field = keys.join(".");
      if (value === undefined || typeof value === "object") throw new InvalidRequest(field, "is needed for a callback");
      const text = String(value).toWellFormed();
      if (index === 0 && this.suffix !== null) {
        if (/^https?:$/.test(URL.parse(text)?.protocol ?? "")) return text;
        throw new InvalidRequest(field, "must be an http or https URL");
      }
      if (text === "." || text === "..") throw new InvalidRequest(field, "cannot be a part of a URL");
      return encodeURIComponent(text).replaceAll("%3A", ":");
    });
    return this.#texts.map((text, index) => text + (values[index] ?? "")).join("");
  }
}

function expressionOf(text: string, place: Place): string[] {
  const [, location, name] = /^\$request\.(path|query|header)\.(.+)$/s.exec(text) ?? [];
  if (location !== undefined) return [PARTS[location], location === "header" ? name.toLowerCase() : name];
  if (/^\$request\.body(?:$|#\/)/.test(text)) return ["body", ...keysOf(text)];
  return place.refuse(
    `the expression ${JSON.stringify(text)} is not supported. Use $request with path, query, header or body`,
  );
}
