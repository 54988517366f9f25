import { CeratopsError, messageOf } from "../../../actors/errors.ts";
import { BinaryCdr, type Declaration, type DescribedFile } from "./binary_cdr.ts";
import { encodeDescriptor } from "./descriptor_codec.ts";
import protobuf from "./library.ts";
import { checkRules } from "./proto_rules.ts";
import { parseProto, wellKnownProto } from "./proto_text.ts";
import { type FieldShape, type FileShape, linkFile, type MessageShape, qualified } from "./shapes.ts";
import { type Encoding, FieldError, writeMessage } from "./value_encoder.ts";

export { BinaryCdr };

/** A type of binary record. The properties of `T` are named as the fields are in the .proto file. */
export interface CdrMessageType<T> {
  /** With its package. */
  readonly name: string;
  /**
   * Checks a value and encodes it. An enum is its name or number, a 64-bit integer is a number or a bigint, and bytes
   * are a `Uint8Array`. `extensions` holds the values of extension fields, by their full names.
   */
  create(value: T, extensions?: Readonly<Record<string, unknown>>): BinaryCdr;
}

/** The message types of some .proto files. */
export interface CdrSchema {
  /** The type with this full name. */
  message<T extends object = Record<string, unknown>>(name: string): CdrMessageType<T>;
}

const NONE: readonly Declaration[] = Object.freeze([]);
let lastId = 0;

/** Links each file after those that it imports. */
function linkAll(texts: Readonly<Record<string, string>>): FileShape[] {
  const linked = new Map<string, FileShape>();
  const link = (name: string, importers: readonly string[]): FileShape => {
    let file = linked.get(name);
    if (file !== undefined) return file;
    try {
      if (importers.includes(name)) throw new Error(`it imports itself: ${[...importers, name].join(" -> ")}`);
      const proto = Object.hasOwn(texts, name) ? parseProto(name, texts[name]) : wellKnownProto(name);
      if (proto === undefined) throw new Error(`${importers.at(-1) || "the text"} imports it, and it was not given`);
      // Readers tell files apart by name, so one that has none is named for what it declares.
      proto.name ||= `${qualified(proto.package, proto.messageType[0]?.name ?? "cdr")}.proto`;
      file = linkFile(proto, proto.dependency.map((dependency) => link(dependency, [...importers, name])));
      checkRules(file, [...linked.values()]);
    } catch (cause) {
      if (cause instanceof CeratopsError) throw cause;
      throw new CeratopsError("invalid", `Cannot read ${name || "the .proto text"}: ${messageOf(cause)}`, { cause });
    }
    linked.set(name, file);
    return file;
  };
  for (const [name, text] of Object.entries(texts)) {
    if (typeof text !== "string") throw new CeratopsError("invalid", `Cannot read ${name}: give its text, as a string`);
  }
  for (const name of Object.keys(texts)) link(name, []);
  return [...linked.values()];
}

class Schema implements CdrSchema {
  readonly #files: readonly FileShape[];
  readonly #extensions = new Map<string, FieldShape>();
  readonly #described = new Map<FileShape, DescribedFile>();
  readonly #declarations = new Map<MessageShape | FieldShape, Declaration>();

  constructor(files: readonly FileShape[]) {
    this.#files = files;
    for (const file of files) for (const field of file.extensions.values()) this.#extensions.set(field.key, field);
  }

  message<T>(name: string): CdrMessageType<T> {
    const messages = this.#files.flatMap(({ types }) => [...types.values()])
      .filter((type): type is MessageShape => type.kind === "message" && !type.proto.options?.mapEntry);
    const shape = messages.find((message) => message.name === name);
    if (shape !== undefined) return { name, create: (value, extensions) => this.#create(shape, value, extensions) };
    const names = messages.map(({ name }) => name).join(", ") || "none";
    throw new CeratopsError("not-found", `The schema has no message ${JSON.stringify(name)}. It has ${names}`);
  }

  #create(shape: MessageShape, value: unknown, extensions: Readonly<Record<string, unknown>> | undefined): BinaryCdr {
    const encoding: Encoding = { writer: protobuf.Writer.create(), known: this.#extensions, used: [] };
    const extra = extensions && Object.entries(extensions).map(([name, item]) => [`[${name}]`, item]);
    try {
      writeMessage(encoding, shape, extra ? { ...value as object, ...Object.fromEntries(extra) } : value, 0);
    } catch (error) {
      if (!(error instanceof FieldError)) throw error;
      const subject = error.path.slice(1, 200) || "the value";
      throw new CeratopsError("invalid", `Cannot create a ${shape.name} record: ${subject} ${error.message}`);
    }
    const used = encoding.used.length === 0 ? NONE : encoding.used.map((field) => this.#declaration(field));
    // The writer's result is a view of a larger buffer, all of which a structured clone would copy.
    return new BinaryCdr(this.#declaration(shape), new Uint8Array(encoding.writer.finish(true)), used);
  }

  /** Descriptors are encoded when a record first needs them, which keeps that work out of the node's start. */
  #declaration(shape: MessageShape | FieldShape): Declaration {
    let declaration = this.#declarations.get(shape);
    if (declaration === undefined) {
      const name = "kind" in shape ? shape.name : shape.key.slice(1, -1);
      const file = this.#files.find(({ types, extensions }) => types.has(name) || extensions.has(name))!;
      declaration = { id: ++lastId, name, file: this.#describe(file) };
      this.#declarations.set(shape, declaration);
    }
    return declaration;
  }

  #describe(file: FileShape): DescribedFile {
    let described = this.#described.get(file);
    if (described === undefined) {
      const dependencies = file.dependencies.map((dependency) => this.#describe(dependency));
      described = { id: ++lastId, descriptor: encodeDescriptor(file.proto), dependencies };
      this.#described.set(file, described);
    }
    return described;
  }
}

/** Reads the text of a .proto file, or of several by the names under which they import each other. */
export function cdrSchema(proto: string | Readonly<Record<string, string>>): CdrSchema {
  return new Schema(linkAll(typeof proto === "string" ? { "": proto } : proto));
}
