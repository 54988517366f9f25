import cassandra from "cassandra-driver";

/** A CQL type, as the driver reads it from a server's metadata. */
export interface DriverType {
  readonly code: number;
  readonly info?: unknown;
  readonly customTypeName?: string;
}

export interface DriverColumn {
  readonly name: string;
  readonly type: DriverType;
}

/** A CQL type with its parts. A scalar has none, and is known by its `name`. */
export type ColumnType =
  | { readonly kind: "scalar"; readonly name: string }
  | { readonly kind: "list"; readonly name: string; readonly item: ColumnType }
  | { readonly kind: "vector"; readonly name: string; readonly item: ColumnType; readonly length: number }
  | { readonly kind: "map"; readonly name: string; readonly key: ColumnType; readonly item: ColumnType }
  | { readonly kind: "tuple"; readonly name: string; readonly items: readonly ColumnType[] }
  | { readonly kind: "udt"; readonly name: string; readonly fields: readonly Column[] };

export interface Column {
  readonly name: string;
  readonly type: ColumnType;
}

const MARSHAL = "org.apache.cassandra.db.marshal.";
const NAMES = new Map<unknown, string>(Object.entries(cassandra.types.dataTypes).map(([name, code]) => [code, name]));
/** The driver exports this class, and its types leave it out. */
const { Encoder } = cassandra as unknown as {
  Encoder: new (version: number, options: object) => { parseFqTypeName(name: string): DriverType };
};

export function columnsOf(columns: readonly DriverColumn[] | null | undefined): Column[] {
  return (columns ?? []).map(({ name, type }) => ({ name, type: typeOf(type) }));
}

/** Whether a map with such keys is an object. Any other is a list of pairs. */
export function isText({ kind, name }: ColumnType): boolean {
  return kind === "scalar" && (name === "text" || name === "ascii");
}

function typeOf({ code, info, customTypeName }: DriverType): ColumnType {
  const name = NAMES.get(code)!;
  switch (customTypeName ?? name) {
    case "list":
    case "set": {
      const item = typeOf(info as DriverType);
      return { kind: "list", name: `${name}<${item.name}>`, item };
    }
    case "vector": {
      const [of, length] = info as [DriverType, number];
      const item = typeOf(of);
      return { kind: "vector", name: `vector<${item.name}, ${length}>`, item, length };
    }
    case "map": {
      const [key, item] = (info as DriverType[]).map(typeOf);
      return { kind: "map", name: `map<${key.name}, ${item.name}>`, key, item };
    }
    case "tuple": {
      const items = (info as DriverType[]).map(typeOf);
      return { kind: "tuple", name: `tuple<${items.map((item) => item.name).join(", ")}>`, items };
    }
    case "udt": {
      const udt = info as { name: string; fields: DriverColumn[] };
      return { kind: "udt", name: udt.name, fields: columnsOf(udt.fields) };
    }
    case "custom":
      // Version 4 of the protocol knows these two only by their Java classes.
      if (String(info).startsWith(`${MARSHAL}VectorType`)) {
        return typeOf(new Encoder(4, {}).parseFqTypeName(String(info)));
      }
      return { kind: "scalar", name: info === `${MARSHAL}DurationType` ? "duration" : "blob" };
    default:
      return { kind: "scalar", name: name === "varchar" ? "text" : name };
  }
}
