// From the text of a .proto file to its descriptor. The library's own `toDescriptor` makes a file of each package, omits
// imports and writes an extension into the message that it extends, and Google's libraries refuse the result.

import { messageOf } from "../../../actors/errors.ts";
import { type EnumProto, FIELD_TYPES, type FieldProto, type FileProto, LABEL } from "./descriptors.ts";
import type { MessageProto } from "./descriptors.ts";
import protobuf from "./library.ts";

const { Enum, Field, MapField, Type } = protobuf;
const GROUP = FIELD_TYPES.indexOf("group") + 1;

function camelCase(name: string): string {
  return name.replace(/_+(.?)/g, (_, letter: string) => letter.toUpperCase());
}

/** A name that is not a scalar's is resolved when the file is linked. */
function typeOf(name: string): Pick<FieldProto, "type" | "typeName"> {
  const isScalar = Object.hasOwn(protobuf.types.basic, name);
  return isScalar ? { type: (FIELD_TYPES as readonly string[]).indexOf(name) + 1 } : { typeName: name };
}

/** The parser reads a default as a double, so the digits of a large one are taken from the text. */
function defaultText({ type, options }: protobuf.Field, text: string): string | undefined {
  const value: unknown = options?.default;
  if (value === undefined) return undefined;
  if (typeof value !== "number") return String(value);
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "nan" : value < 0 ? "-inf" : "inf";
  if (!type.endsWith("64") || Number.isSafeInteger(value)) return String(value);
  const literals = [...text.matchAll(/\bdefault\s*=\s*(-?)(0x[\da-f]+|\d+)\b/gi)];
  const exact = literals.map(([, sign, digits]) => BigInt(digits) * (sign === "" ? 1n : -1n));
  return String(exact.find((candidate) => Number(candidate) === value) ?? BigInt(value));
}

function fieldOf(field: protobuf.Field, text: string): FieldProto {
  const sibling = field.parent?.get(field.type);
  const isGroup = sibling instanceof Type && (sibling as { group?: boolean }).group === true;
  const name = isGroup ? field.name.toLowerCase() : field.protoName ?? field.name;
  return {
    name,
    number: field.id,
    label: LABEL[(field as { rule?: keyof typeof LABEL }).rule ?? "optional"],
    ...typeOf(field.type),
    ...(isGroup ? { type: GROUP } : {}),
    extendee: field.extend,
    defaultValue: defaultText(field, text),
    jsonName: String(field.options?.json_name ?? camelCase(name)),
    proto3Optional: field.options?.proto3_optional,
    options: typeof field.options?.packed === "boolean" ? { packed: field.options.packed } : undefined,
  };
}

/** The end of a range is inside it in an enum's descriptor, and past it in a message's. */
function reservedOf(
  reserved: (number[] | string)[] = [],
  past: 0 | 1,
): Pick<EnumProto, "reservedRange" | "reservedName"> {
  return {
    reservedRange: reserved.filter((entry) => typeof entry !== "string")
      .map(([start, end]) => ({ start, end: end + past })),
    reservedName: reserved.filter((entry) => typeof entry === "string"),
  };
}

function enumOf({ name, values, reserved, options }: protobuf.Enum): EnumProto {
  const value = Object.entries(values).map(([name, number]) => ({ name, number }));
  return { name, value, ...reservedOf(reserved, 0), options: options?.allow_alias ? { allowAlias: true } : undefined };
}

function mapEntryOf({ keyType, type }: protobuf.MapField, name: string): MessageProto {
  const field = [["key", keyType], ["value", type]].map(([name, type], index) => (
    { name, number: index + 1, label: LABEL.optional, ...typeOf(type), jsonName: name }
  ));
  const nothing = { extension: [], nestedType: [], enumType: [], oneofDecl: [], extensionRange: [] };
  return { name, field, ...nothing, ...reservedOf([], 1), options: { mapEntry: true } };
}

function contentOf(
  scope: protobuf.NamespaceBase,
  text: string,
): Pick<FileProto, "messageType" | "enumType" | "extension"> {
  const { nestedArray } = scope;
  return {
    messageType: nestedArray.filter((item) => item instanceof Type).map((type) => messageProtoOf(type, text)),
    enumType: nestedArray.filter((item) => item instanceof Enum).map(enumOf),
    extension: nestedArray.filter((item) => item instanceof Field).map((field) => fieldOf(field, text)),
  };
}

function messageProtoOf(type: protobuf.Type, text: string): MessageProto {
  const { messageType: nestedType, enumType, extension } = contentOf(type, text);
  // The oneofs that stand for proto3's `optional` must come after the declared ones.
  const isSynthetic = (oneof: protobuf.OneOf): number =>
    Number(oneof.fieldsArray[0]?.options?.proto3_optional === true);
  const oneofs = type.oneofsArray.toSorted((a, b) => isSynthetic(a) - isSynthetic(b));
  const field = type.fieldsArray.filter(({ declaringField }) => declaringField === null).map((field): FieldProto => {
    const proto = { ...fieldOf(field, text), oneofIndex: field.partOf ? oneofs.indexOf(field.partOf) : undefined };
    if (!(field instanceof MapField)) return proto;
    const typeName = `${camelCase(`_${proto.name}`)}Entry`;
    nestedType.push(mapEntryOf(field, typeName));
    return { ...proto, label: LABEL.repeated, type: undefined, typeName };
  });
  return {
    name: type.name,
    field,
    extension,
    nestedType,
    enumType,
    oneofDecl: oneofs.map(({ name }) => ({ name })),
    extensionRange: (type.extensions ?? []).map(([start, end]) => ({ start, end: end + 1 })),
    ...reservedOf(type.reserved, 1),
  };
}

function parse(text: string, syntax: string): protobuf.IParserResult {
  try {
    return protobuf.parse(text, { keepCase: true });
  } catch (error) {
    const [, word = ""] = /^illegal token '(\w+)'/.exec(messageOf(error)) ?? [];
    if (syntax !== "proto2" || !Object.hasOwn(protobuf.types.basic, word)) throw error;
    throw new Error(
      `${messageOf(error)}. Without syntax = "proto3", a field begins with optional, required or repeated`,
    );
  }
}

/**
 * The descriptor of a file, with the names of types still as they were written. Services are left out, and so are the
 * options that have no bearing on a record.
 */
export function parseProto(name: string, source: string): FileProto {
  const text = source.replace(/^\ufeff/, "").replace(/\r\n?/g, "\n");
  if (text.includes("\0")) throw new Error("it has NUL characters, as UTF-16 has when it is read as UTF-8");
  // The parser does not report the syntax, or which imports are public.
  const code = text.replace(/("(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|\/\/.*|\/\*[^]*?\*\//g, "$1");
  const [, keyword, syntax = "proto2"] = /(?:^|;)\s*(syntax|edition)\s*=\s*["'](.*?)["']/.exec(code) ?? [];
  if (syntax !== "proto2" && syntax !== "proto3") {
    throw new Error(`its ${keyword} is ${JSON.stringify(syntax)}, and only proto2 and proto3 are supported`);
  }
  const parsed = parse(text, syntax);
  const dependency = [...parsed.imports ?? [], ...parsed.weakImports ?? []];
  const scope = parsed.package === undefined ? parsed.root : parsed.root.define(parsed.package);
  return {
    name,
    package: parsed.package,
    dependency,
    publicDependency: [...code.matchAll(/\bimport\s+public\s*["'](.*?)["']/g)]
      .map(([, path]) => dependency.indexOf(path)),
    ...contentOf(scope, text),
    syntax: syntax === "proto3" ? syntax : undefined,
  };
}

/** One of Google's well-known files, such as google/protobuf/timestamp.proto. */
export function wellKnownProto(name: string): FileProto | undefined {
  const json = name.startsWith("google/protobuf/") ? protobuf.common.get(name) : null;
  if (!json) return undefined;
  const content = contentOf(protobuf.Root.fromJSON(json).define("google.protobuf"), "");
  return { name, package: "google.protobuf", dependency: [], publicDependency: [], ...content, syntax: "proto3" };
}
