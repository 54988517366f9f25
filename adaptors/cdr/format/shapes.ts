// Links descriptors into what the encoder and the decoder of records work from.

import { type EnumProto, FIELD_TYPES, type FieldProto, type FieldType, type FileProto, LABEL } from "./descriptors.ts";
import type { MessageProto } from "./descriptors.ts";

export interface EnumShape {
  readonly kind: "enum";
  readonly name: string;
  readonly proto: EnumProto;
  readonly numbers: ReadonlyMap<string, number>;
  readonly names: ReadonlyMap<number, string>;
  /** Whether numbers that have no name are valid, as in proto3. */
  readonly open: boolean;
}

export interface MessageShape {
  readonly kind: "message";
  readonly name: string;
  readonly proto: MessageProto;
  /** In the order of their declaration. */
  readonly fields: FieldShape[];
  readonly byKey: Map<string, FieldShape>;
  readonly byNumber: Map<number, FieldShape>;
}

export interface FieldShape {
  /** Its property in a value: the field's name, or an extension's full name in brackets. */
  readonly key: string;
  readonly proto: FieldProto;
  readonly number: number;
  readonly type: FieldType;
  readonly required: boolean;
  readonly repeated: boolean;
  readonly packed: boolean;
  readonly map: boolean;
  /** Whether its zero is written as nothing, as in proto3. */
  readonly implicit: boolean;
  readonly message: MessageShape | undefined;
  readonly enum: EnumShape | undefined;
  /** The message that it extends, if it is an extension. */
  readonly extended: MessageShape | undefined;
}

export interface FileShape {
  readonly proto: FileProto;
  readonly dependencies: readonly FileShape[];
  /** What the file itself declares, by full name. */
  readonly types: Map<string, MessageShape | EnumShape>;
  readonly extensions: Map<string, FieldShape>;
}

export function qualified(scope: string | undefined, name: string): string {
  return scope ? `${scope}.${name}` : name;
}

function declare(file: FileShape, scope: string | undefined, messages: MessageProto[], enums: EnumProto[]): void {
  for (const proto of enums) {
    const name = qualified(scope, proto.name);
    const numbers = new Map(proto.value.map(({ name, number }) => [name, number]));
    // Of several names for one number, the first is shown.
    const names = new Map([...numbers].reverse().map(([name, number]) => [number, name]));
    file.types.set(name, { kind: "enum", name, proto, numbers, names, open: file.proto.syntax === "proto3" });
  }
  for (const proto of messages) {
    const name = qualified(scope, proto.name);
    file.types.set(name, { kind: "message", name, proto, fields: [], byKey: new Map(), byNumber: new Map() });
    declare(file, name, proto.nestedType, proto.enumType);
  }
}

/** The files whose types a file may use: itself, its imports, and what those import publicly. */
function visibleFrom(file: FileShape): Set<FileShape> {
  const imported = new Set(file.dependencies);
  for (const { proto, dependencies } of imported) {
    for (const index of proto.publicDependency) if (index in dependencies) imported.add(dependencies[index]);
  }
  return new Set([file, ...imported]);
}

/** Looks in the scope, and then in each scope around it. */
function resolve(files: Set<FileShape>, scope: string, name: string, user: string): MessageShape | EnumShape {
  const parts = name.startsWith(".") || scope === "" ? [] : scope.split(".");
  for (let length = parts.length; length >= 0; length--) {
    const candidate = qualified(parts.slice(0, length).join("."), name.replace(/^\./, ""));
    for (const { types } of files) {
      const found = types.get(candidate);
      if (found !== undefined) return found;
    }
  }
  throw new Error(`${user} refers to ${name}, which is not in the file or in one that it imports`);
}

function fieldShape(files: Set<FileShape>, syntax: string | undefined, scope: string, proto: FieldProto): FieldShape {
  const name = qualified(scope, proto.name);
  if (proto.name === "__proto__") throw new Error(`${name} has a name that no property can have`);
  const target = proto.typeName ? resolve(files, scope, proto.typeName, name) : undefined;
  const extended = proto.extendee ? resolve(files, scope, proto.extendee, name) : undefined;
  if (extended?.kind === "enum") throw new Error(`${name} extends ${extended.name}, which is not a message`);
  if (target !== undefined) {
    proto.typeName = `.${target.name}`;
    proto.type ??= FIELD_TYPES.indexOf(target.kind) + 1;
  }
  if (extended !== undefined) proto.extendee = `.${extended.name}`;
  const type = FIELD_TYPES[(proto.type ?? 0) - 1];
  const needs = type === "group" ? "message" : type === "message" || type === "enum" ? type : undefined;
  if (type === undefined || needs !== target?.kind) throw new Error(`${name} has no valid type`);
  const message = target?.kind === "message" ? target : undefined;
  const repeated = proto.label === LABEL.repeated;
  const packable = repeated && message === undefined && type !== "string" && type !== "bytes";
  return {
    key: extended === undefined ? proto.name : `[${name}]`,
    proto,
    number: proto.number,
    type,
    required: proto.label === LABEL.required,
    repeated,
    packed: packable && (proto.options?.packed ?? syntax === "proto3") === true,
    map: repeated && message?.proto.options?.mapEntry === true,
    implicit: syntax === "proto3" && !repeated && !message && !extended && proto.oneofIndex === undefined,
    message,
    enum: target?.kind === "enum" ? target : undefined,
    extended,
  };
}

/** Resolves a file against those that it imports, and writes the full name of each type into its descriptor. */
export function linkFile(proto: FileProto, dependencies: readonly FileShape[]): FileShape {
  const file: FileShape = { proto, dependencies, types: new Map(), extensions: new Map() };
  declare(file, proto.package, proto.messageType, proto.enumType);
  const visible = visibleFrom(file);
  const addExtensions = (scope: string, extensions: FieldProto[]): void => {
    for (const extension of extensions) {
      file.extensions.set(qualified(scope, extension.name), fieldShape(visible, proto.syntax, scope, extension));
    }
  };
  addExtensions(proto.package ?? "", proto.extension);
  for (const message of file.types.values()) {
    if (message.kind !== "message") continue;
    addExtensions(message.name, message.proto.extension);
    for (const declared of message.proto.field) {
      const field = fieldShape(visible, proto.syntax, message.name, declared);
      message.fields.push(field);
      message.byKey.set(field.key, field);
      message.byNumber.set(field.number, field);
    }
    if (message.proto.options?.mapEntry && !(message.byNumber.has(1) && message.byNumber.has(2))) {
      throw new Error(`${message.name} is the entry of a map, and lacks a key or a value`);
    }
  }
  return file;
}
