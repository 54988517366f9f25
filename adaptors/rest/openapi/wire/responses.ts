import { CeratopsError } from "ceratops";
import { InvalidRequest, type Output } from "../../operation.ts";
import type { OperationDescription } from "../document/description.ts";
import { type CheckedContent, contentFor, typeHeader, withChecks } from "./contents.ts";
import type { Validator } from "./validator.ts";

/** Checks the responses of one operation. */
export class Responses {
  readonly #name: string;
  readonly #contents: ReadonlyMap<string, readonly CheckedContent[]>;

  constructor({ name, replies }: OperationDescription, validator: Validator) {
    this.#name = name;
    this.#contents = new Map(replies.map(({ status, contents }) => [status, withChecks(contents, validator)]));
  }

  /** Throws if the response is not one of the operation's. Otherwise it gives the header for the body's type. */
  check({ status, body }: Output): Record<string, string> {
    const refuse = (problem: string): Error =>
      new CeratopsError("invalid", `The response ${status} does not fit ${this.#name}: ${problem}`);
    const all = this.#contents;
    const contents = all.get(String(status)) ?? all.get(`${Math.floor(status / 100)}XX`) ?? all.get("default");
    if (contents === undefined) throw refuse(`its statuses are ${[...all.keys()].join(", ")}`);
    // Many documents describe no body for an error that has one.
    if (contents.length === 0) return {};
    try {
      return typeHeader(contentFor(body ?? (body === null ? null : emptyOf(contents)), contents));
    } catch (error) {
      throw error instanceof InvalidRequest ? refuse(error.message) : error;
    }
  }
}

/** HTTP cannot tell an empty text from none. */
function emptyOf(contents: readonly CheckedContent[]): unknown {
  const kind = contents.find(({ kind }) => kind !== "json")?.kind;
  if (kind === undefined) throw new InvalidRequest("body", "is required");
  return kind === "text" ? "" : new Uint8Array();
}
