// The parts of Google's descriptor.proto that say how a record is encoded, as plain objects.

import descriptorProto from "protobufjs/google/protobuf/descriptor.json" with { type: "json" };
import protobuf from "./library.ts";

export const LABEL = { optional: 1, required: 2, repeated: 3 } as const;

/** The types of fields, in the order of their numbers from 1. */
export const FIELD_TYPES = [
  ...["double", "float", "int64", "uint64", "int32", "fixed64", "fixed32", "bool", "string", "group", "message"],
  ...["bytes", "uint32", "enum", "sfixed32", "sfixed64", "sint32", "sint64"],
] as const;

export type FieldType = typeof FIELD_TYPES[number];
export type Options = Record<string, unknown>;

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
  options?: Options;
}

export interface EnumProto {
  name: string;
  value: { name: string; number: number; options?: Options }[];
  reservedRange: Range[];
  reservedName: string[];
  options?: Options;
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
  options?: Options;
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
  options?: Options;
}

let fileType: protobuf.Type | undefined;

function fileDescriptorType(): protobuf.Type {
  return fileType ??= protobuf.Root.fromJSON(descriptorProto as protobuf.INamespace)
    .lookupType("google.protobuf.FileDescriptorProto");
}

/** Options that descriptor.proto does not declare, which are the custom ones, are left out. */
export function encodeDescriptor(file: FileProto): Uint8Array {
  const type = fileDescriptorType();
  return new Uint8Array(type.encode(type.fromObject(file)).finish());
}

export function decodeDescriptor(bytes: Uint8Array): FileProto {
  const type = fileDescriptorType();
  return type.toObject(type.decode(bytes), { arrays: true }) as FileProto;
}
