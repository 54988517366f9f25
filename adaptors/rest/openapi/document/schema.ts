export const KINDS = ["string", "number", "integer", "boolean", "null", "array", "object"] as const;

export type Kind = typeof KINDS[number];

/** JSON Schema 2020-12, in one spelling. These are the keywords that more than the validator reads. */
export interface Schema {
  /** The key of a definition. */
  $ref?: string;
  type?: Kind[];
  enum?: unknown[];
  description?: string;
  deprecated?: boolean;
  default?: unknown;
  format?: string;
  properties?: Record<string, Schema>;
  patternProperties?: Record<string, Schema>;
  additionalProperties?: Schema | false;
  required?: string[];
  prefixItems?: Schema[];
  items?: Schema;
  minItems?: number;
  allOf?: Schema[];
  anyOf?: Schema[];
  oneOf?: Schema[];
  not?: Schema;
  if?: Schema;
  then?: Schema;
  else?: Schema;
  dependentSchemas?: Record<string, Schema>;
  /** The choices of a discriminator. The validator has them as conditions, so that it blames the right one. */
  tagged?: Schema[];
  [keyword: string]: unknown;
}

/** A schema that a `$ref` names. */
export interface Definition {
  readonly name: string;
  readonly schema: Schema;
  /** The keys of the definitions that it refers to. */
  readonly uses: ReadonlySet<string>;
}

export type Definitions = ReadonlyMap<string, Definition>;

/** What text needs to know of a schema to become a value: all that any of its choices allows. */
export class Shape {
  readonly kinds: ReadonlySet<Kind>;
  readonly #parts: readonly Schema[];
  readonly #definitions: Definitions;
  #items: Shape | undefined;
  #others: Shape | undefined;
  #properties: ReadonlyMap<string, Shape> | undefined;

  constructor(schemas: readonly Schema[], definitions: Definitions) {
    const parts = new Set(schemas);
    for (const { $ref, allOf = [], anyOf = [], oneOf = [], tagged = [] } of parts) {
      if ($ref !== undefined) parts.add(definitions.get($ref)!.schema);
      for (const part of [...allOf, ...anyOf, ...oneOf, ...tagged]) parts.add(part);
    }
    this.#parts = [...parts];
    this.#definitions = definitions;
    this.kinds = new Set(this.#parts.flatMap((part) => part.type ?? part.enum?.map(kindOf) ?? impliedKinds(part)));
  }

  get form(): "list" | "map" | "scalar" {
    return this.kinds.has("array") ? "list" : this.kinds.has("object") ? "map" : "scalar";
  }

  get default(): unknown {
    return this.#parts.find((part) => part.default !== undefined)?.default ?? undefined;
  }

  get items(): Shape {
    return this.#items ??= this.#of(({ items, prefixItems = [] }) => [...prefixItems, items]);
  }

  get properties(): ReadonlyMap<string, Shape> {
    return this.#properties ??= new Map(
      this.#parts.flatMap(({ properties = {} }) => Object.keys(properties)).map((name) => [
        name,
        this.#of(({ properties = {} }) => Object.hasOwn(properties, name) ? [properties[name]] : []),
      ]),
    );
  }

  /** Of the properties that are not named. */
  get others(): Shape {
    return this.#others ??= this.#of((part) => [
      part.additionalProperties,
      ...Object.values(part.patternProperties ?? {}),
    ]);
  }

  #of(pick: (part: Schema) => (Schema | false | undefined)[]): Shape {
    return new Shape(this.#parts.flatMap(pick).filter((schema) => typeof schema === "object"), this.#definitions);
  }
}

export function kindOf(value: unknown): Kind {
  if (value === null) return "null";
  return Array.isArray(value) ? "array" : Number.isInteger(value) ? "integer" : typeof value as Kind;
}

/** What a schema with no `type` is plainly about. */
export function impliedKinds(schema: Schema): Kind[] {
  if (schema.properties ?? schema.additionalProperties ?? schema.required) return ["object"];
  return schema.items ?? schema.prefixItems ? ["array"] : [];
}

/** Documents escape what needs no escape, as in `\-`, which the Unicode mode forbids. */
export function patternOf(source: string): RegExp {
  try {
    return new RegExp(source, "u");
  } catch {
    return new RegExp(source);
  }
}
