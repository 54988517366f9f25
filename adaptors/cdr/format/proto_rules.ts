// The rules of the language that the parser lets pass. Google's libraries refuse a descriptor that breaks one, and then
// read no record of the file, so a schema that breaks one must never be written.

import type { EnumShape, FieldShape, FileShape, MessageShape } from "./shapes.ts";

const MAX_NUMBER = 2 ** 29 - 1;

/** Every name that a file declares. The values of an enum belong to the scope around it. */
function namesOf({ types, extensions }: FileShape): string[] {
  return [...types.values()].flatMap((type) => [
    type.name,
    ...type.kind === "enum"
      ? type.proto.value.map(({ name }) => type.name.slice(0, -type.proto.name.length) + name)
      : type.fields.map(({ key }) => `${type.name}.${key}`),
  ]).concat([...extensions.keys()]);
}

function enumProblem({ proto: { value, options }, open }: EnumShape): string | undefined {
  if (value.length === 0) return "has no values";
  if (open && value[0].number !== 0) return "must begin with the value 0, in proto3";
  if (options?.allowAlias && new Set(value.map(({ number }) => number)).size === value.length) {
    return "allows aliases, and has none";
  }
  if (value.some(({ number }) => (number | 0) !== number)) return "has a value that does not fit 32 bits";
}

function isExtensionNumber({ proto }: MessageShape, number: number): boolean {
  return proto.extensionRange.some(({ start, end }) => number >= start && number < end);
}

function defaultFits({ type, repeated, enum: shape }: FieldShape, text: string): boolean {
  if (repeated || type === "message" || type === "group") return false;
  if (type === "bool") return text === "true" || text === "false";
  if (type === "double" || type === "float") return /^(-?inf|nan|-?\d.*)$/.test(text);
  if (shape !== undefined) return shape.numbers.has(text);
  if (type === "string" || type === "bytes") return true;
  const wrap = /^(uint|fixed)/.test(type) ? BigInt.asUintN : BigInt.asIntN;
  return /^-?\d+$/.test(text) && wrap(Number(type.slice(-2)), BigInt(text)) === BigInt(text);
}

function fieldProblem(field: FieldShape, proto3: boolean): string | undefined {
  const { number, extended, proto: { defaultValue, options } } = field;
  if (number < 1 || number > MAX_NUMBER || (number >= 19_000 && number < 20_000)) {
    return `has the number ${number}, and must have one from 1 to ${MAX_NUMBER}, outside 19000 to 19999`;
  }
  if (options?.packed === true && !field.packed) return "cannot be packed";
  if (defaultValue !== undefined && (proto3 || !defaultFits(field, defaultValue))) {
    return `cannot have the default ${defaultValue}`;
  }
  if (proto3 && field.enum?.open === false) return `is in a proto3 file, and ${field.enum.name} is a proto2 enum`;
  if (extended === undefined) return undefined;
  if (proto3) return "is an extension, which needs a proto2 file";
  if (field.required) return "is an extension, which cannot be required";
  if (!isExtensionNumber(extended, number)) {
    return `has the number ${number}, which ${extended.name} does not declare with "extensions"`;
  }
}

/** Throws for the first rule that a file breaks, alone or beside the other files of its schema. */
export function checkRules(file: FileShape, others: readonly FileShape[]): void {
  const check = (name: string, problem: string | undefined): void => {
    if (problem !== undefined) throw new Error(`${name} ${problem}`);
  };
  const proto3 = file.proto.syntax === "proto3";
  const names = new Set(others.flatMap(namesOf));
  for (const name of namesOf(file)) {
    if (names.has(name)) check(name, "is declared twice");
    names.add(name);
  }
  if (new Set(file.dependencies).size < file.dependencies.length) check("it", "imports a file twice");
  for (const type of file.types.values()) {
    if (type.kind === "enum") {
      check(type.name, enumProblem(type));
      continue;
    }
    if (proto3 && type.proto.extensionRange.length > 0) check(type.name, "has extensions, which need a proto2 file");
    const ranges = [...type.proto.extensionRange, ...type.proto.reservedRange].sort((a, b) => a.start - b.start);
    if (
      ranges.some(({ start, end }, at) => start < (ranges[at - 1]?.end ?? 1) || end <= start || end > MAX_NUMBER + 1)
    ) {
      check(type.name, "has ranges of numbers that overlap, or are not valid");
    }
    const folded = new Map<string, string>();
    for (const field of type.fields) {
      const name = `${type.name}.${field.key}`;
      const fold = field.key.replaceAll("_", "").toLowerCase();
      if (proto3 && folded.has(fold)) check(name, `is too like ${folded.get(fold)} for proto3`);
      folded.set(fold, field.key);
      check(name, fieldProblem(field, proto3));
      if (isExtensionNumber(type, field.number)) check(name, "has a number that is kept for extensions");
    }
  }
  const earlier = others.flatMap(({ extensions }) => [...extensions.values()]);
  for (const [name, field] of file.extensions) {
    check(name, fieldProblem(field, proto3));
    const rival = earlier.find(({ extended, number }) => extended === field.extended && number === field.number);
    if (rival !== undefined) check(name, `has the number of ${rival.key}`);
    earlier.push(field);
  }
}
