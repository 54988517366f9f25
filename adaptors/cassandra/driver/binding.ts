import { Buffer } from "node:buffer";
import cassandra from "cassandra-driver";
import { CassandraError, type CassandraValues } from "../api.ts";
import { type Column, type ColumnType, isText } from "./column_types.ts";
import { SCALARS } from "./scalars.ts";

const { Tuple, Vector } = cassandra.types;
/** A collection of no items, as it is sent. The driver would send null. */
const EMPTY = Buffer.alloc(4);

/** The values of a statement's variables, in order, for the driver. No message shows a value. */
export function bind(variables: readonly Column[], values: CassandraValues = []): unknown[] {
  const given = Array.isArray(values) ? byPosition(variables, values) : byName(variables, values as object);
  return variables.map(({ name, type }, index) => {
    const subject = `variable ${index + 1} (${name})`;
    if (given[index] === undefined) throw refusal(subject, "it is unbound. Give it a value, or null");
    return writeOrNull(subject, type, given[index]);
  });
}

function refusal(subject: string, why: string): CassandraError {
  return new CassandraError("invalid", `Cannot bind ${subject}: ${why}`);
}

function byPosition(variables: readonly Column[], values: readonly unknown[]): readonly unknown[] {
  if (values.length <= variables.length) return values;
  throw refusal(`${values.length} values`, `the statement has ${variables.length} variables`);
}

/** CQL folds a name that is not quoted to lower case, so `:lastName` is the variable `lastname`. */
function byName(variables: readonly Column[], values: object): unknown[] {
  const names = new Set(variables.map(({ name }) => name));
  const found = new Map<string, unknown>();
  for (const [key, value] of Object.entries(values)) {
    const name = names.has(key) ? key : key.toLowerCase();
    if (!names.has(name)) throw refusal(JSON.stringify(key), `the names are ${[...names].join(", ") || "none"}`);
    if (found.has(name)) throw refusal(JSON.stringify(key), `${name} is given twice`);
    found.set(name, value);
  }
  return variables.map(({ name }) => found.get(name));
}

function writeOrNull(subject: string, type: ColumnType, value: unknown): unknown {
  return value === null ? null : write(subject, type, value);
}

function isRecord(value: unknown): value is object {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Uint8Array);
}

function write(subject: string, type: ColumnType, value: unknown): unknown {
  const misfit = (takes: string): CassandraError => refusal(subject, `${type.name} takes ${takes}`);
  const items = (of: ColumnType): unknown[] =>
    Array.from(value as unknown[], (item, index) => write(`${subject}[${index}]`, of, item));
  switch (type.kind) {
    case "scalar": {
      const written = SCALARS[type.name].write(value);
      if (written === undefined) throw misfit(SCALARS[type.name].takes);
      return written;
    }
    case "list":
      if (!Array.isArray(value)) throw misfit("an array");
      return value.length === 0 ? EMPTY : items(type.item);
    case "vector":
      if (!Array.isArray(value) || value.length !== type.length) throw misfit(`an array of ${type.length}`);
      return new Vector(items(type.item));
    case "tuple":
      if (!Array.isArray(value) || value.length !== type.items.length) throw misfit(`an array of ${type.items.length}`);
      return Tuple.fromArray(type.items.map((of, index) => writeOrNull(`${subject}[${index}]`, of, value[index])));
    case "map": {
      const pairs = isText(type.key) && isRecord(value) ? Object.entries(value) : value;
      if (!Array.isArray(pairs) || !Array.from(pairs).every((pair) => Array.isArray(pair) && pair.length === 2)) {
        throw misfit(isText(type.key) ? "an object" : "an array of [key, value]");
      }
      return new Map(pairs.map(([key, item]) => [
        write(`a key of ${subject}`, type.key, key),
        write(`a value of ${subject}`, type.item, item),
      ]));
    }
    case "udt": {
      const names = type.fields.map(({ name }) => name);
      if (!isRecord(value) || Object.keys(value).some((key) => !names.includes(key))) {
        throw misfit(`an object with ${names.join(", ")}`);
      }
      const given = new Map(Object.entries(value));
      return Object.fromEntries(
        type.fields.map(({ name, type }) => [name, writeOrNull(`${subject}.${name}`, type, given.get(name) ?? null)]),
      );
    }
  }
}
