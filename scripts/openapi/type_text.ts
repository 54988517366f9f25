import { isRecord } from "../../adaptors/rest/openapi/document/place.ts";
import { impliedKinds, type Kind, type Schema } from "../../adaptors/rest/openapi/document/schema.ts";
import { commentOf, keyOf, literalOf } from "./source_text.ts";

/** A type, and whether it needs parentheses within another. */
interface Type {
  readonly text: string;
  readonly compound?: boolean;
}

const UNKNOWN: Type = { text: "unknown" };
const NEVER: Type = { text: "never" };

export function memberText(name: string, type: string, required: boolean, comment = ""): string {
  return `${comment}${keyOf(name)}${required ? "" : "?"}: ${type};`;
}

export function objectText(members: readonly string[]): string {
  return `{\n${members.join("\n")}\n}`;
}

/** Writes schemas as types. What TypeScript cannot say, such as a pattern, is left to the validator. */
export class TypeWriter {
  readonly #names: ReadonlyMap<string, string>;

  /** It takes the name of each definition, by its key. */
  constructor(names: ReadonlyMap<string, string>) {
    this.#names = names;
  }

  text(schema: Schema): string {
    return this.#type(schema).text;
  }

  #type(schema: Schema | false): Type {
    if (schema === false || (schema.not && Object.keys(schema.not).length === 0)) return NEVER;
    const { $ref, allOf = [], anyOf, oneOf, tagged } = schema;
    const each = (schemas: readonly Schema[]): Type[] => schemas.map((part) => this.#type(part));
    const kinds = schema.type ?? impliedKinds(schema);
    const parts = [
      ...$ref === undefined ? [] : [{ text: this.#names.get($ref)! }],
      ...each(allOf),
      ...[anyOf, oneOf, tagged].flatMap((choices) => choices ? [union(each(choices))] : []),
    ].filter((part) => part !== UNKNOWN);
    // An index signature would let a misspelt property through.
    const saysNoMore = parts.length > 0 && kinds.join() === "object" && impliedKinds(schema).length === 0;
    if (schema.enum) parts.push(union(schema.enum.map(literalType)));
    else if (kinds.length > 0 && !saysNoMore) parts.push(union(kinds.map((kind) => this.#kind(kind, schema))));
    return joined(parts, " & ") ?? UNKNOWN;
  }

  #kind(kind: Kind, schema: Schema): Type {
    if (kind === "object") return this.#object(schema);
    if (kind !== "array") return { text: kind === "integer" ? "number" : kind };
    const { items = {}, prefixItems = [], minItems = 0 } = schema;
    const rest = `${enclosed(this.#type(items))}[]`;
    const first = prefixItems.map((item, index) => enclosed(this.#type(item)) + (index < minItems ? "" : "?"));
    return { text: first.length === 0 ? rest : `[${first.join(", ")}, ...${rest}]` };
  }

  #object({ properties = {}, required = [], additionalProperties, patternProperties }: Schema): Type {
    const all = new Map<string, Schema>(Object.entries(properties));
    for (const name of required) if (!all.has(name)) all.set(name, {});
    const members = [...all].map(([name, schema]) =>
      memberText(
        name,
        this.text(schema),
        required.includes(name),
        commentOf(schema.description ?? "", schema.deprecated),
      )
    );
    if (members.length === 0 || additionalProperties || patternProperties) {
      // In TypeScript the named properties must fit the signature too.
      const others = [...Object.values(patternProperties ?? {}), additionalProperties ?? {}];
      const type = members.length > 0 ? UNKNOWN : union(others.map((schema) => this.#type(schema)));
      members.push(`[name: string]: ${type.text};`);
    }
    return { text: objectText(members) };
  }
}

function literalType(value: unknown): Type {
  if (Array.isArray(value)) return { text: `[${value.map((item) => literalType(item).text).join(", ")}]` };
  if (!isRecord(value)) return { text: literalOf(value) };
  const members = Object.entries(value).map(([name, member]) => memberText(name, literalType(member).text, true));
  return { text: objectText(members.length > 0 ? members : ["[name: string]: never;"]) };
}

function union(types: readonly Type[]): Type {
  return types.includes(UNKNOWN) ? UNKNOWN : joined(types.filter((type) => type !== NEVER), " | ") ?? NEVER;
}

function joined(types: readonly Type[], operator: string): Type | undefined {
  const distinct = [...new Map(types.map((type) => [type.text, type])).values()];
  return distinct.length <= 1 ? distinct[0] : { text: distinct.map(enclosed).join(operator), compound: true };
}

function enclosed({ text, compound }: Type): string {
  return compound ? `(${text})` : text;
}
