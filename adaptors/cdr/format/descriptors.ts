// The parts of Google's descriptor.proto that say how a record is encoded, as plain objects.

export const LABEL = { optional: 1, required: 2, repeated: 3 } as const;

/** The types of fields, in the order of their numbers from 1. */
export const FIELD_TYPES = [
  ...["double", "float", "int64", "uint64", "int32", "fixed64", "fixed32", "bool", "string", "group", "message"],
  ...["bytes", "uint32", "enum", "sfixed32", "sfixed64", "sint32", "sint64"],
] as const;

export type FieldType = typeof FIELD_TYPES[number];

export interface Range {
  start: number;
  end: number;
}

export interface FieldProto {
  name: string;
  number: number;
  label?: number;
  type?: number;
  typeName?: string;
  extendee?: string;
  defaultValue?: string;
  oneofIndex?: number;
  jsonName?: string;
  proto3Optional?: boolean;
  options?: { packed?: boolean };
}

export interface EnumProto {
  name: string;
  value: { name: string; number: number }[];
  reservedRange: Range[];
  reservedName: string[];
  options?: { allowAlias?: boolean };
}

export interface MessageProto {
  name: string;
  field: FieldProto[];
  extension: FieldProto[];
  nestedType: MessageProto[];
  enumType: EnumProto[];
  oneofDecl: { name: string }[];
  extensionRange: Range[];
  reservedRange: Range[];
  reservedName: string[];
  options?: { mapEntry?: boolean };
}

export interface FileProto {
  name: string;
  package?: string;
  dependency: string[];
  publicDependency: number[];
  messageType: MessageProto[];
  enumType: EnumProto[];
  extension: FieldProto[];
  syntax?: string;
}
