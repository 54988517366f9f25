// The keywords of a schema that hold no other schema.

import type { Place } from "./place.ts";
import { type Kind, kindOf, KINDS, patternOf, type Schema } from "./schema.ts";

export const CHECKED_FORMATS = [
  ...["date", "time", "date-time", "duration", "uri", "uri-reference", "email", "hostname", "ipv4", "ipv6", "uuid"],
  ...["json-pointer", "byte", "int32"],
];
/** These ask for nothing that the type does not. */
const PLAIN_FORMATS = ["int64", "float", "double", "password", "binary"];
const COUNTS = /^(?:min|max)(?:Length|Items|Properties|Contains)$/;
const ANNOTATIONS = new Set(
  "title example examples externalDocs xml $comment contentMediaType contentEncoding $defs definitions".split(" "),
);
const DIALECTS = /^https:\/\/(?:json-schema\.org\/draft\/2020-12\/schema|spec\.openapis\.org\/oas\/3\.1\/dialect\/)/;

export function checkDialect(place: Place): void {
  if (place.given && !DIALECTS.test(place.text())) {
    place.refuse(`the dialect ${JSON.stringify(place.value)} is not supported. Use JSON Schema 2020-12`);
  }
}

export function checkedPattern(place: Place, source: string): string {
  try {
    patternOf(source);
    return source;
  } catch (error) {
    place.refuse(`the pattern is not one of ECMAScript: ${(error as Error).message}`);
  }
}

/** What a keyword adds to the schema that it is in. */
export function assertionOf(keyword: Place, schema: Place): Schema {
  const { key, value } = keyword;
  if (ANNOTATIONS.has(key)) return {};
  if (COUNTS.test(key)) {
    if (!Number.isInteger(keyword.number()) || keyword.number() < 0) keyword.refuse("a whole number is needed");
    return { [key]: value };
  }
  switch (key) {
    case "type":
      return { type: kindsOf(keyword) };
    case "enum":
      if (keyword.items().length === 0) keyword.refuse("an enum needs a value");
      return schema.at("const").given ? {} : { enum: keyword.items().map((item) => choiceOf(item, schema)) };
    case "const":
      return { enum: [choiceOf(keyword, schema)] };
    case "description":
      return { description: schema.description() };
    case "default":
      return { default: value };
    case "deprecated":
    case "uniqueItems":
    case "readOnly":
    case "writeOnly":
      return { [key]: keyword.flag() };
    case "minimum":
    case "maximum": {
      // OpenAPI 3.0 has a flag beside the bound, where 3.1 has another keyword in its place.
      const exclusive = key === "minimum" ? "exclusiveMinimum" : "exclusiveMaximum";
      return { [schema.at(exclusive).value === true ? exclusive : key]: keyword.number() };
    }
    case "exclusiveMinimum":
    case "exclusiveMaximum":
      return typeof value === "boolean" ? {} : { [key]: keyword.number() };
    case "multipleOf":
      return keyword.number() > 0 ? { multipleOf: value } : keyword.refuse("a number above 0 is needed");
    case "pattern":
      return { pattern: checkedPattern(keyword, keyword.text()) };
    case "format":
      if (CHECKED_FORMATS.includes(keyword.text())) return { format: keyword.text() };
      if (!PLAIN_FORMATS.includes(keyword.text())) keyword.note(`the format ${JSON.stringify(value)} is not checked`);
      return {};
    case "required":
      return { required: namesOf(keyword) };
    case "dependentRequired":
      return { dependentRequired: Object.fromEntries(keyword.members().map((list) => [list.key, namesOf(list)])) };
    case "$schema":
      checkDialect(keyword);
      return {};
    default:
      return keyword.refuse(`the keyword ${JSON.stringify(key)} is not supported. One of your own starts with "x-"`);
  }
}

function namesOf(list: Place): string[] {
  return [...new Set(list.items().map((item) => item.text()))];
}

function kindsOf(type: Place): Kind[] {
  const kinds = (Array.isArray(type.value) ? type.items() : [type]).map((item) => {
    // In YAML, null without quotes is no text.
    const kind = KINDS.find((kind) => kind === item.text("null"));
    return kind ?? item.refuse(`the type ${JSON.stringify(item.value)} is not one of ${KINDS.join(", ")}`);
  });
  return kinds.length > 0 ? [...new Set(kinds)] : type.refuse("a type is needed");
}

/** A value that the type rules out could never be sent. It comes of YAML's numbers, as in `enum: [0044]`. */
function choiceOf(choice: Place, schema: Place): unknown {
  const kind = kindOf(choice.value);
  if (kind === "null" || !schema.at("type").given) return choice.value;
  const kinds = kindsOf(schema.at("type"));
  if (kinds.includes(kind) || (kind === "integer" && kinds.includes("number"))) return choice.value;
  const remedy = kinds.includes("string") ? ". Put it in quotes" : "";
  return choice.refuse(`the value is not of the type ${kinds.join(" or ")}${remedy}`);
}
