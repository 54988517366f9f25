import type cassandra from "cassandra-driver";
import { CassandraError, type CassandraRow, type CassandraValue } from "../api.ts";
import { type Column, type ColumnType, isText } from "./column_types.ts";
import { SCALARS } from "./scalars.ts";

/** One of the driver's rows as plain data, or the value of a user-defined type. */
export function rowOf(columns: readonly Column[], row: Readonly<Record<string, unknown>>): CassandraRow {
  return Object.fromEntries(
    columns.map(({ name, type }) => [name, read(name, type, Object.hasOwn(row, name) ? row[name] : null)]),
  );
}

function read(column: string, type: ColumnType, value: unknown): CassandraValue {
  if (value === null || value === undefined) return null;
  switch (type.kind) {
    case "list":
    case "vector":
      return Array.from(value as Iterable<unknown>, (item) => read(column, type.item, item));
    case "map": {
      const pairs = Array.from(
        value as Map<unknown, unknown>,
        ([key, item]) => [read(column, type.key, key), read(column, type.item, item)],
      );
      return isText(type.key) ? Object.fromEntries(pairs) : pairs;
    }
    case "tuple":
      return type.items.map((item, index) => read(column, item, (value as cassandra.types.Tuple).get(index)));
    case "udt":
      return rowOf(type.fields, value as Record<string, unknown>);
    case "scalar": {
      const plain = SCALARS[type.name].read(value as never);
      if (plain !== undefined) return plain;
      const message = `Cannot read ${column}: it has a timestamp that no date can hold. Select its toUnixTimestamp()`;
      throw new CassandraError("invalid", message);
    }
  }
}
