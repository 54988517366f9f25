import type { Place } from "./place.ts";
import type { Schema, Shape } from "./schema.ts";
import type { SchemaReader } from "./schema_reader.ts";

/** The part of a request that has each kind of parameter, and its styles. The first is the default. */
const LOCATIONS = {
  path: { part: "params", styles: ["simple", "label", "matrix"] },
  query: { part: "query", styles: ["form", "spaceDelimited", "pipeDelimited", "deepObject"] },
  header: { part: "headers", styles: ["simple"] },
} as const;

export const PARTS = ["params", "query", "headers"] as const;
export const JSON_TYPE = /^application\/(?:[^/]+\+)?json$/;

type Location = keyof typeof LOCATIONS;

/** How a value is written as text: a parameter, or a field of a form. */
export interface Styled {
  readonly name: string;
  readonly style: typeof LOCATIONS[Location]["styles"][number];
  readonly explode: boolean;
  /** Whether the value is JSON, which the style then takes for one text. */
  readonly json: boolean;
  readonly shape: Shape;
}

export interface Parameter extends Styled {
  readonly part: typeof PARTS[number];
  readonly required: boolean;
  readonly schema: Schema;
  readonly description: string;
  readonly place: Place;
}

/** The parameters of these lists. One of a later list replaces its namesake. */
export function parametersOf(lists: readonly Place[], schemas: SchemaReader): Parameter[] {
  const all = new Map<string, Parameter>();
  for (const list of lists) {
    const seen = new Set<string>();
    for (const item of list.items()) {
      const parameter = parameterOf(item.resolved(), schemas);
      const { part, name } = parameter;
      const key = `${part} ${name}`;
      if (seen.has(key)) item.refuse(`the parameter ${JSON.stringify(name)} is given twice`);
      seen.add(key);
      if (part === "headers" && ["accept", "content-type", "authorization"].includes(name)) {
        item.note(`OpenAPI gives a parameter for the header ${name} no effect`);
      } else all.set(key, parameter);
    }
  }
  return [...all.values()];
}

function parameterOf(place: Place, schemas: SchemaReader): Parameter {
  place.only(
    "name in description required deprecated allowEmptyValue style explode allowReserved schema example examples content",
  );
  const location = place.at("in").text();
  if (!Object.hasOwn(LOCATIONS, location)) {
    place.at("in").refuse(`a parameter in ${JSON.stringify(location)} is not supported. Use path, query or header`);
  }
  const { part } = LOCATIONS[location as Location];
  const name = part === "headers" ? place.at("name").text().toLowerCase() : place.at("name").text();
  if (name === "" || name === "__proto__" || (part === "headers" && !/^[\w!#$%&'*+.^`|~-]+$/.test(name))) {
    place.at("name").refuse(`the name ${JSON.stringify(name)} is not supported`);
  }
  const [media, another] = place.at("content").members();
  if (another || (media && place.at("schema").given)) place.refuse("give either a schema or one media type");
  if (media && !JSON_TYPE.test(media.key)) media.refuse(`a parameter in ${media.key} is not supported. Use JSON`);
  const schema = schemas.read((media ?? place).at("schema"));
  return {
    ...styledOf(place, location as Location, name, schemas.shapeOf(schema), media !== undefined),
    part,
    required: part === "params" || place.at("required").flag(),
    schema,
    description: place.description(),
    place,
  };
}

/** Reads the `style` and `explode` of a place, which must suit the value. */
export function styledOf(place: Place, location: Location, name: string, shape: Shape, json: boolean): Styled {
  const styles: readonly Styled["style"][] = LOCATIONS[location].styles;
  const wanted = place.at("style").text(styles[0]);
  const style = styles.find((style) => style === wanted) ??
    place.at("style").refuse(`the style ${JSON.stringify(wanted)} is not one of ${styles.join(", ")}`);
  const explode = place.at("explode").flag(style === "form");
  if (!json) {
    if (style === "deepObject" && shape.form !== "map") place.refuse("the style deepObject needs an object");
    const inner = { list: [shape.items], map: [shape.others, ...shape.properties.values()], scalar: [] }[shape.form];
    if (inner.some(({ form }) => form !== "scalar")) {
      place.refuse(`the style ${style} cannot write the lists or objects within ${JSON.stringify(name)}. Use JSON`);
    }
  }
  return { name, style, explode, json, shape };
}
