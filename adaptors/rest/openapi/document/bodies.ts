import { JSON_TYPE, type Styled, styledOf } from "./parameters.ts";
import type { Place } from "./place.ts";
import type { Schema, Shape } from "./schema.ts";
import type { SchemaReader } from "./schema_reader.ts";

const FORM_TYPE = "application/x-www-form-urlencoded";
const KINDS = ["json", "form", "text", "bytes"] as const;

/** One way to send a body. */
export interface Content {
  /** In lower case and without parameters. That of text or bytes may be a range, such as `image/*`. */
  readonly mediaType: string;
  readonly kind: typeof KINDS[number];
  readonly schema: Schema;
  readonly shape: Shape;
  /** Those of a form. */
  readonly fields: readonly Styled[];
}

export interface Body {
  readonly required: boolean;
  /** The preferred one first. With none, there is no body. */
  readonly contents: readonly Content[];
}

export interface Reply {
  /** Such as `200`, `4XX` or `default`. */
  readonly status: string;
  readonly contents: readonly Content[];
  readonly description: string;
}

export function bodyOf(reference: Place, schemas: SchemaReader): Body {
  if (!reference.given) return { required: false, contents: [] };
  const place = reference.resolved().only("description content required");
  const contents = contentsOf(place.at("content"), schemas, true);
  if (contents.length === 0) place.refuse("a request body needs a media type, under content");
  return { required: place.at("required").flag(), contents };
}

export function repliesOf(responses: Place, schemas: SchemaReader, hasBodies: boolean): Reply[] {
  const replies = responses.fields().map((reference): Reply => {
    const status = reference.key.replace(/xx$/, "XX");
    if (!/^(?:[2-5](?:\d\d|XX)|default)$/.test(status)) {
      reference.refuse(`the status ${JSON.stringify(status)} is not supported. Use 200 to 599, 2XX to 5XX, or default`);
    }
    const place = reference.resolved().only("description headers content links");
    if (place.at("headers").given) place.at("headers").note("the headers of responses are plain text, and not checked");
    const contents = hasBodies && !/^(?:204|205|304)$/.test(status)
      ? contentsOf(place.at("content"), schemas, false)
      : [];
    return { status, contents, description: place.description() };
  });
  return replies.length > 0 ? replies : [{ status: "default", contents: [], description: "" }];
}

function contentsOf(content: Place, schemas: SchemaReader, isRequest: boolean): Content[] {
  const all = content.members().map((media) => ({ media, content: contentOf(media, schemas, isRequest) }));
  const contents = all.flatMap(({ content }) => content ?? []);
  for (const { media } of all.filter(({ content }) => content === null)) {
    const problem = `a ${isRequest ? "request" : "response"} in ${media.key} is not supported`;
    if (contents.length === 0) media.refuse(problem);
    media.note(`${problem}, so only the other media types are accepted`);
  }
  return contents.sort((a, b) => KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind));
}

/** It is null if the media type is not supported. */
function contentOf(media: Place, schemas: SchemaReader, isRequest: boolean): Content | null {
  if (media.value !== null) media.only("schema example examples encoding");
  const mediaType = media.key.split(";")[0].trim().toLowerCase();
  if (!/^[\w.+*-]+\/[\w.+*-]+$/.test(mediaType)) media.refuse(`${JSON.stringify(media.key)} is not a media type`);
  if (mediaType.startsWith("multipart/") || mediaType === "text/event-stream") return null;
  const schema = schemas.read(media.at("schema"));
  const shape = schemas.shapeOf(schema);
  const content = { mediaType, schema, shape, fields: [] };
  if (mediaType === FORM_TYPE) {
    return isRequest && shape.form !== "list" ? { ...content, kind: "form", fields: fieldsOf(media, shape) } : null;
  }
  if (media.at("encoding").given) media.at("encoding").refuse("only a form can have an encoding");
  const isText = [...shape.kinds].every((kind) => kind === "string");
  const isBinary = media.at("schema").at("format").value === "binary" || shape.kinds.size === 0;
  if (JSON_TYPE.test(mediaType)) return { ...content, kind: "json" };
  // Generators of documents write these for JSON.
  if (/^(?:\*|application)\/\*$/.test(mediaType) && !isBinary) {
    return { ...content, kind: "json", mediaType: "application/json" };
  }
  return isText ? { ...content, kind: mediaType.startsWith("text/") ? "text" : "bytes" } : null;
}

function fieldsOf(media: Place, form: Shape): Styled[] {
  const stray = media.at("encoding").members().find(({ key }) => !form.properties.has(key));
  stray?.refuse(`the form has no property ${JSON.stringify(stray.key)}`);
  return [...form.properties].map(([name, shape]) => {
    const encoding = media.at("encoding").at(name);
    if (encoding.given) encoding.only("contentType style explode allowReserved");
    const isNested = (shape.form === "list" ? shape.items : shape).form !== "scalar";
    const type = encoding.at("contentType").text(isNested ? "application/json" : "text/plain");
    if (!JSON_TYPE.test(type) && type !== "text/plain") encoding.refuse(`a field in ${type} is not supported`);
    const hasStyle = encoding.at("style").given || encoding.at("explode").given;
    return styledOf(encoding, "query", name, shape, !hasStyle && JSON_TYPE.test(type));
  });
}
