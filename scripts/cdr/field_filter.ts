import type { CdrField, CdrProcessor, CdrRecord } from "ceratops/cdr/tools";
import { bareText } from "./cdr_text.ts";

const withoutBrackets = (name: string): string => name.replace(/[[\]]/g, "");

/**
 * Passes the CDRs in which a value matches. A field is named by its path, such as `leg.to`, or by the end of that. The
 * name of a message, a list or a map stands for every value in it.
 */
export class FieldFilter implements CdrProcessor {
  /** Whether any CDR, or its type, has had the field. */
  found: boolean;
  readonly #regex: RegExp;
  readonly #ending: string | undefined;

  constructor(regex: RegExp, field: string | undefined) {
    this.#regex = regex;
    this.#ending = field === undefined ? undefined : `.${withoutBrackets(field)}`;
    this.found = field === undefined;
  }

  process({ value, fields }: CdrRecord): boolean {
    this.found ||= fields.includes(this.#ending!.slice(1));
    return this.#matches(value, "", this.#ending === undefined);
  }

  #matches(field: CdrField, path: string, chosen: boolean): boolean {
    if (!chosen && path.endsWith(this.#ending!)) chosen = this.found = true;
    if (typeof field !== "object" || field instanceof Uint8Array) return chosen && this.#regex.test(bareText(field));
    if (Array.isArray(field)) return field.some((item) => this.#matches(item, path, chosen));
    for (const [key, item] of field instanceof Map ? field : Object.entries(field)) {
      const name = String(key);
      if (this.#matches(item, `${path}.${name[0] === "[" ? withoutBrackets(name) : name}`, chosen)) return true;
    }
    return false;
  }
}
