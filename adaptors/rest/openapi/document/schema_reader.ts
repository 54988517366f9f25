import { assertionOf, checkedPattern } from "./assertions.ts";
import { isRecord, type Place, pointerOf } from "./place.ts";
import { type Definition, impliedKinds, type Schema, Shape } from "./schema.ts";

/** How many schemas may apply to one value, through references and combinations. */
const MOST_APPLIED = 10_000;
const MOST_HOPS = 100;

/** Reads the schemas of requests, or those of responses: a property may be required in only one of the two. */
export class SchemaReader {
  readonly definitions: Map<string, Definition> = new Map();
  readonly #legacy: boolean;
  readonly #exemption: "readOnly" | "writeOnly";
  readonly #places = new Map<string, Place>();
  readonly #weights = new Map<string, number>();
  #unread: string[] = [];
  #uses = new Set<string>();

  constructor(direction: "request" | "response", legacy: boolean) {
    this.#legacy = legacy;
    this.#exemption = direction === "request" ? "readOnly" : "writeOnly";
  }

  /** Reads a schema, and the definitions that it leads to. An absent schema allows anything. */
  read(place: Place): Schema {
    const schema = place.given ? this.#schema(place) : {};
    for (const key of this.#unread) {
      const target = this.#places.get(key)!;
      const uses = this.#uses = new Set<string>();
      this.definitions.set(key, { name: target.key, schema: this.#schema(target), uses });
    }
    for (const key of this.#unread) this.#weigh({ $ref: key }, []);
    this.#unread = [];
    this.#uses = new Set();
    return schema;
  }

  shapeOf(schema: Schema): Shape {
    return new Shape([schema], this.definitions);
  }

  /** `exempt` is given to a schema that is about the same value as the one around it. */
  #schema(place: Place, exempt?: ReadonlySet<string>): Schema {
    if (typeof place.value === "boolean") return place.value ? {} : { not: {} };
    if (!isRecord(place.value)) place.refuse("a schema is needed, which is an object");
    if (this.#legacy && place.at("$ref").given) {
      const beside = place.fields().find(({ key }) => !/^(?:\$ref|description|title|example)$/.test(key));
      beside?.note(`in OpenAPI 3.0, ${JSON.stringify(beside.key)} has no effect beside $ref. Put the $ref in allOf`);
      return { $ref: this.#reference(place.at("$ref").target()), description: place.description() };
    }
    const optional = exempt ?? this.#exemptIn(place);
    const schema: Schema = {};
    for (const keyword of place.fields()) Object.assign(schema, this.#keyword(keyword, place, optional));
    if (schema.required) schema.required = schema.required.filter((name) => !optional.has(name));
    // Documents leave the type out, and a handler that is promised an object must not get a number.
    const [implied] = [schema, ...schema.allOf ?? []].flatMap((part) => part.type ? [] : impliedKinds(part));
    if (exempt === undefined && implied !== undefined) schema.type ??= [implied];
    if (schema.type?.includes("integer") && !schema.type.includes("number")) schema.exactInteger = true;
    if (place.at("discriminator").given) this.#discriminate(place, schema);
    return place.at("nullable").flag() ? orNull(schema) : schema;
  }

  #keyword(keyword: Place, schema: Place, exempt: ReadonlySet<string>): Schema {
    const { key } = keyword;
    const each = (read: (member: Place) => Schema): Schema => ({
      [key]: Object.fromEntries(keyword.members().map((member) => [member.key, read(member)])),
    });
    switch (key) {
      case "$ref":
        return { $ref: this.#reference(keyword.target()) };
      case "properties":
        if (keyword.at("__proto__").given) keyword.at("__proto__").refuse('the name "__proto__" is not supported');
        return each((member) => this.#schema(member));
      case "patternProperties":
        return each((member) => (checkedPattern(member, member.key), this.#schema(member)));
      case "dependentSchemas":
        return each((member) => this.#schema(member, exempt));
      case "additionalProperties":
      case "unevaluatedProperties":
      case "unevaluatedItems":
        return { [key]: keyword.value === false ? false : this.#schema(keyword) };
      case "items":
      case "contains":
      case "propertyNames":
        return { [key]: this.#schema(keyword) };
      case "prefixItems":
        return { prefixItems: keyword.items().map((item) => this.#schema(item)) };
      case "allOf":
      case "anyOf":
      case "oneOf":
        if (keyword.items().length === 0) keyword.refuse(`${key} needs a schema`);
        return { [key]: keyword.items().map((item) => this.#schema(item, exempt.union(this.#exemptIn(item)))) };
      case "not":
      case "if":
        return { [key]: this.#schema(keyword, new Set()) };
      case "then":
      case "else":
        return { [key]: this.#schema(keyword, exempt) };
      case "nullable":
        if (!this.#legacy) keyword.refuse('OpenAPI 3.1 has no "nullable". Add "null" to the type');
        return {};
      case "discriminator":
        return {};
      default:
        return assertionOf(keyword, schema);
    }
  }

  /** The key is safe in a URI, and is the same for requests and responses. */
  #reference(target: Place): string {
    const key = "s" + new TextEncoder().encode(pointerOf(target.keys)).toHex();
    this.#uses.add(key);
    if (!this.#places.has(key)) {
      this.#places.set(key, target);
      this.#unread.push(key);
    }
    return key;
  }

  /** The properties that need not be there in this direction, even if they are required. */
  #exemptIn(schema: Place): Set<string> {
    const isExempt = (property: Place): boolean =>
      partsOf(property).some((part) => part.at(this.#exemption).value === true);
    const properties = partsOf(schema).flatMap((part) => part.at("properties").members());
    return new Set(properties.filter(isExempt).map(({ key }) => key));
  }

  /** Lets the value of one property choose among the schemas. */
  #discriminate(place: Place, schema: Schema): void {
    const discriminator = place.at("discriminator").only("propertyName mapping");
    const name = discriminator.at("propertyName").text();
    const keyword = schema.oneOf ? "oneOf" : "anyOf";
    const choices = place.at(keyword).items();
    if (choices.length === 0 || !choices.every((choice) => choice.at("$ref").given)) {
      return discriminator.note("a discriminator chooses only among the references of a oneOf or an anyOf beside it");
    }
    const targets = choices.map((choice) => choice.at("$ref").target());
    const mapped = targets.map((): unknown[] => []);
    for (const entry of discriminator.at("mapping").members()) {
      const named = place.root.at("components").at("schemas").at(entry.text());
      const pointer = pointerOf((named.given ? named : entry.target()).keys);
      const index = targets.findIndex(({ keys }) => pointerOf(keys) === pointer);
      if (index < 0) entry.refuse(`the schema is not among those of the ${keyword}`);
      mapped[index].push(entry.key);
    }
    const tagOf = (values: unknown[]): Schema => ({
      type: ["object"],
      required: [name],
      properties: { [name]: { enum: values } },
    });
    const values = targets.map((target, index) => mapped[index].length > 0 ? mapped[index] : tagsOf(target, name));
    const branches = schema[keyword]!;
    delete schema[keyword];
    schema.tagged = branches.map((branch, index) => ({ allOf: [branch, tagOf(values[index])] }));
    schema.allOf = [
      ...schema.allOf ?? [],
      tagOf([...new Set(values.flat())]),
      ...branches.map((then, index) => ({ if: tagOf(values[index]), then })),
    ];
  }

  /** Refuses references that would keep the validator at one value for ever, or for very long. */
  #weigh(schema: Schema, trail: readonly string[]): number {
    const { $ref, allOf = [], anyOf = [], oneOf = [], dependentSchemas = {} } = schema;
    const parts = [...allOf, ...anyOf, ...oneOf, ...Object.values(dependentSchemas)]
      .concat([schema.not, schema.if, schema.then, schema.else].filter((part) => part !== undefined));
    const own = parts.reduce((sum: number, part) => sum + this.#weigh(part, trail), 1);
    if ($ref === undefined) return own;
    if (!this.#weights.has($ref)) {
      const place = this.#places.get($ref)!;
      if (trail.includes($ref)) place.refuse("the schema refers to itself, and not through a property or an item");
      if (trail.length > MOST_HOPS) place.refuse(`more than ${MOST_HOPS} references lead here, one to the next`);
      const weight = this.#weigh(this.definitions.get($ref)!.schema, [...trail, $ref]);
      if (weight > MOST_APPLIED) place.refuse(`it combines more than ${MOST_APPLIED} schemas`);
      this.#weights.set($ref, weight);
    }
    return own + this.#weights.get($ref)!;
  }
}

/** A schema, and all that must hold with it. */
function partsOf(schema: Place): Place[] {
  const parts = new Map([[schema.value, schema]]);
  for (const part of parts.values()) {
    const reference = part.at("$ref");
    for (const next of [...reference.given ? [reference.target()] : [], ...part.at("allOf").items()]) {
      if (!parts.has(next.value)) parts.set(next.value, next);
    }
  }
  return [...parts.values()];
}

/** With no mapping, a schema is chosen by the one value that it allows, or else by its name. */
function tagsOf(schema: Place, name: string): unknown[] {
  for (const part of partsOf(schema).flatMap((part) => partsOf(part.at("properties").at(name)))) {
    const values = part.at("const").given ? [part.at("const")] : part.at("enum").items();
    if (values.length === 1) return [values[0].value];
  }
  return [schema.key];
}

function orNull(schema: Schema): Schema {
  const { type, description, deprecated, allOf, anyOf, oneOf, not } = schema;
  if (type === undefined || (schema.enum ?? allOf ?? anyOf ?? oneOf ?? not)) {
    return { anyOf: [schema, { type: ["null"] }], description, deprecated };
  }
  return { ...schema, type: [...new Set([...type, "null" as const])] };
}
