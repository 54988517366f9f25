import { InvalidRequest } from "../../operation.ts";
import type { Content } from "../document/bodies.ts";
import type { Check, Validator } from "./validator.ts";

export interface CheckedContent extends Content {
  readonly check: Check;
}

/** Whether the media type is a range that bodies of every kind fall in. */
export function isAnything({ mediaType }: Content): boolean {
  return mediaType === "*/*" || mediaType === "application/*";
}

export function withChecks(contents: readonly Content[], validator: Validator): CheckedContent[] {
  return contents.map((content) => {
    if (isAnything(content)) return { ...content, check: () => {} };
    const checkSchema = content.kind === "bytes" ? null : validator.compile(content.schema);
    const check: Check = (value, field) => {
      if ((value instanceof Uint8Array) !== (content.kind === "bytes")) {
        throw new InvalidRequest(field, `must be ${content.kind === "bytes" ? "bytes" : content.mediaType}`);
      }
      if (content.kind === "text" && typeof value !== "string") throw new InvalidRequest(field, "must be text");
      checkSchema?.(value, field);
    };
    return { ...content, check };
  });
}

/** The first content that the body fits. If it fits none, the first one's refusal is thrown. */
export function contentFor(body: unknown, contents: readonly CheckedContent[]): CheckedContent {
  let refusal: unknown;
  for (const content of contents) {
    try {
      content.check(body, "body");
      return content;
    } catch (error) {
      refusal ??= error;
    }
  }
  throw refusal;
}

/** A range is no `Content-Type`, so there the sender may give one. */
export function typeHeader({ mediaType, kind }: Content): Record<string, string> {
  if (mediaType.includes("*")) return {};
  return { "content-type": kind === "text" ? `${mediaType}; charset=utf-8` : mediaType };
}
