import { Ajv2020, type ErrorObject, type FormatDefinition } from "ajv/dist/2020.js";
import { fullFormats } from "ajv-formats/dist/formats.js";
import { InvalidRequest } from "../../operation.ts";
import { CHECKED_FORMATS } from "../document/assertions.ts";
import { isRecord, keysOf } from "../document/place.ts";
import { type Definitions, patternOf, type Schema } from "../document/schema.ts";

const MOST_SHOWN = 200;

/** Throws an `InvalidRequest` that names the field, or a part of it. */
export type Check = (value: unknown, field: string) => void;

/** Makes the checks of the schemas that share some definitions. */
export class Validator {
  readonly #ajv = new Ajv2020({
    // The schemas have been checked as they were read, where their places were known.
    meta: false,
    validateSchema: false,
    strict: false,
    strictNumbers: true,
    logger: false,
    inlineRefs: false,
    ownProperties: true,
    // In binary, 19.99 is not quite a multiple of 0.01.
    multipleOfPrecision: 6,
    code: { regExp: Object.assign((source: string) => patternOf(source), { code: "patternOf" }) },
  });

  constructor(definitions: Definitions) {
    const ajv = this.#ajv;
    for (const name of CHECKED_FORMATS) {
      ajv.addFormat(name, fullFormats[name as keyof typeof fullFormats] as FormatDefinition<string>);
    }
    // The library's own is content with one good line among several.
    ajv.addFormat("byte", (text: string) => text.length % 4 === 0 && /^[A-Za-z0-9+/]*={0,2}$/.test(text));
    ajv.addKeyword({
      keyword: "exactInteger",
      type: "number",
      errors: false,
      error: { message: `must be within ±${Number.MAX_SAFE_INTEGER}, to keep all its digits` },
      validate: (_: boolean, value: number) => Number.isSafeInteger(value),
    });
    // The library's own compares each object with every other, so one long list would hold up the node.
    ajv.removeKeyword("uniqueItems").addKeyword({
      keyword: "uniqueItems",
      type: "array",
      errors: false,
      error: { message: "must not have an item twice" },
      validate: (unique: boolean, items: unknown[]) => !unique || new Set(items.map(canonical)).size === items.length,
    });
    for (const [key, { schema }] of definitions) ajv.addSchema(schema, key);
  }

  compile(schema: Schema): Check {
    const validate = this.#ajv.compile(schema);
    return (value, field) => {
      try {
        if (validate(value)) return;
      } catch (error) {
        throw error instanceof RangeError ? new InvalidRequest(field, "is nested too deeply") : error;
      }
      throw refusalOf(validate.errors!, field);
    };
  }
}

function canonical(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(canonical)}]`;
  if (!isRecord(value)) return JSON.stringify(value);
  return `{${Object.keys(value).sort().map((key) => `${JSON.stringify(key)}:${canonical(value[key])}`)}}`;
}

/** The field of a member, as it is written in code. */
export function fieldOf(field: string, key: string): string {
  if (/^\d+$/.test(key)) return `${field}[${key}]`;
  return /^[\p{L}_$][\p{L}\p{N}_$-]*$/u.test(key) ? `${field}.${key}` : `${field}[${JSON.stringify(key)}]`;
}

/** Of the faults of several choices, the one that got furthest into the value is the likeliest to be meant. */
function refusalOf(errors: readonly ErrorObject[], field: string): InvalidRequest {
  const last = errors.at(-1)!;
  const faults = (last.keyword === "oneOf" && last.params.passingSchemas ? [last] : errors).map(faultOf);
  const { keys, problem } = faults.reduce((best, fault) => fault.rank > best.rank ? fault : best);
  return new InvalidRequest(shortened(keys.reduce(fieldOf, field)), problem);
}

function faultOf({ instancePath, keyword, params, message }: ErrorObject): Fault {
  const keys = keysOf(instancePath);
  const about = (problem: string, ...more: string[]): Fault => ({
    keys: [...keys, ...more],
    problem,
    rank: 2 * (keys.length + more.length) + (/^(?:type|anyOf|oneOf|if)$/.test(keyword) ? 0 : 1),
  });
  const stray = params.additionalProperty ?? params.unevaluatedProperty ?? params.propertyName;
  if (stray !== undefined) return about("is not allowed", stray);
  if (params.missingProperty !== undefined) return about("is required", params.missingProperty);
  switch (keyword) {
    case "type":
      return about(`must be of the type ${[params.type].flat().join(" or ")}`);
    case "enum":
      return about(`must be one of ${shortened(JSON.stringify(params.allowedValues).slice(1, -1))}`);
    case "not":
      return about("is not allowed");
    default:
      return about(message!.replace("NOT", "not"));
  }
}

interface Fault {
  readonly keys: readonly string[];
  readonly problem: string;
  readonly rank: number;
}

function shortened(text: string): string {
  return text.length > MOST_SHOWN ? text.slice(0, MOST_SHOWN).toWellFormed() + "…" : text;
}
