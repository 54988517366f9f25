// Descriptors are encoded as records are. The library's copy of descriptor.proto would take some 40 ms to compile, on
// the signalling thread, at a node's first record.

import type { FileProto } from "./descriptors.ts";
import protobuf from "./library.ts";
import { parseProto } from "./proto_text.ts";
import { linkFile, type MessageShape } from "./shapes.ts";
import { type CdrValue, decodeValue } from "./value_decoder.ts";
import { writeMessage } from "./value_encoder.ts";

/** The numbers are those of Google's descriptor.proto, and the names those of descriptors.ts. */
const PROTO = `
message File {
  optional string name = 1; optional string package = 2; repeated string dependency = 3;
  repeated Message messageType = 4; repeated Enum enumType = 5; repeated Field extension = 7;
  repeated int32 publicDependency = 10; optional string syntax = 12;
}
message Message {
  required string name = 1; repeated Field field = 2; repeated Message nestedType = 3; repeated Enum enumType = 4;
  repeated Range extensionRange = 5; repeated Field extension = 6; optional MessageOptions options = 7;
  repeated Oneof oneofDecl = 8; repeated Range reservedRange = 9; repeated string reservedName = 10;
}
message Field {
  required string name = 1; optional string extendee = 2; required int32 number = 3; optional int32 label = 4;
  optional int32 type = 5; optional string typeName = 6; optional string defaultValue = 7;
  optional FieldOptions options = 8; optional int32 oneofIndex = 9; optional string jsonName = 10;
  optional bool proto3Optional = 17;
}
message Enum {
  required string name = 1; repeated EnumValue value = 2; optional EnumOptions options = 3;
  repeated Range reservedRange = 4; repeated string reservedName = 5;
}
message EnumValue { required string name = 1; required int32 number = 2; }
message Oneof { required string name = 1; }
message Range { optional int32 start = 1; optional int32 end = 2; }
message MessageOptions { optional bool mapEntry = 7; }
message FieldOptions { optional bool packed = 2; }
message EnumOptions { optional bool allowAlias = 2; }`;

let fileShape: MessageShape | undefined;

function shapeOfFile(): MessageShape {
  return fileShape ??= linkFile(parseProto("", PROTO), []).types.get("File") as MessageShape;
}

function withLists(shape: MessageShape, value: CdrValue): CdrValue {
  for (const { key, repeated, message } of shape.fields) {
    if (!repeated) continue;
    const list = (value[key] ??= []) as CdrValue[];
    if (message !== undefined) { for (const item of list) withLists(message, item); }
  }
  return value;
}

export function encodeDescriptor(file: FileProto): Uint8Array {
  const writer = protobuf.Writer.create();
  writeMessage({ writer, known: new Map(), used: [] }, shapeOfFile(), file, 0);
  return new Uint8Array(writer.finish(true));
}

export function decodeDescriptor(bytes: Uint8Array): FileProto {
  return withLists(shapeOfFile(), decodeValue(shapeOfFile(), bytes, () => undefined)) as unknown as FileProto;
}
