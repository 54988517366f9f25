import { decodeDescriptor } from "./descriptor_codec.ts";
import type { FileRecord, Naming } from "./record.ts";
import { type FieldShape, type FileShape, linkFile, type MessageShape, qualified } from "./shapes.ts";
import { type CdrValue, decodeValue, type Extensions } from "./value_decoder.ts";

/** A binary CDR, decoded. */
export interface TypedValue {
  readonly type: string;
  readonly fields: readonly string[];
  readonly value: CdrValue;
}

function earlier<T>(described: ReadonlyMap<number, T>, id: number, what: string): T {
  const found = described.get(id);
  if (found === undefined) throw new Error(`it refers to ${what} descriptor ${id}, which is not before it in the file`);
  return found;
}

/** Other writers may give a name without its package, or without the message that it is declared in. */
function named<T>(declared: ReadonlyMap<string, T>, { proto }: FileShape, name: string): T {
  const found = declared.get(name.replace(/^\./, "")) ?? declared.get(qualified(proto.package, name));
  const candidates = found
    ? [found]
    : [...declared].filter(([full]) => full.endsWith(`.${name}`)).map(([, item]) => item);
  if (candidates.length !== 1) throw new Error(`${proto.name} declares no single ${name}`);
  return candidates[0];
}

/**
 * The types that one binary file has described so far. Each descriptor is linked to its own dependencies alone, so two
 * versions of a .proto file can share a CDR file, as they do when a service is upgraded.
 */
export class FileTypes {
  readonly #files = new Map<number, FileShape>();
  readonly #messages = new Map<number, { shape: MessageShape; fields: readonly string[] }>();
  readonly #extensions = new Map<number, FieldShape>();
  readonly #declared = new Map<MessageShape, Map<number, FieldShape>>();
  /** Serves the extensions that a CDR has and does not list. */
  readonly #anyExtension: Extensions = (message, number) => this.#declared.get(message)?.get(number);

  /** Takes in the descriptors that a record has. */
  learn({ fileDescriptor, messageDescriptor, extensionDescriptor }: FileRecord): void {
    if (fileDescriptor !== undefined) {
      const dependencies = fileDescriptor.dependencies.map((fid) => earlier(this.#files, fid, "file"));
      const file = linkFile(decodeDescriptor(fileDescriptor.descriptor), dependencies);
      this.#files.set(fileDescriptor.fid, file);
      for (const field of file.extensions.values()) {
        const known = this.#declared.get(field.extended!) ?? new Map<number, FieldShape>();
        this.#declared.set(field.extended!, known.set(field.number, field));
      }
    }
    if (messageDescriptor !== undefined) this.#learnMessage(messageDescriptor);
    if (extensionDescriptor !== undefined) {
      const file = earlier(this.#files, extensionDescriptor.fid, "file");
      this.#extensions.set(extensionDescriptor.id, named(file.extensions, file, extensionDescriptor.name));
    }
  }

  decode({ mid, bytes, eids }: NonNullable<FileRecord["binaryCdr"]>): TypedValue {
    const { shape, fields } = earlier(this.#messages, mid, "message");
    const listed = eids.map((eid) => earlier(this.#extensions, eid, "extension"));
    const extensions: Extensions = listed.length === 0
      ? this.#anyExtension
      : (message, number) =>
        listed.find((field) => field.number === number && field.extended!.name === message.name) ??
          this.#anyExtension(message, number);
    return { type: shape.name, fields, value: decodeValue(shape, bytes, extensions) };
  }

  #learnMessage({ id, fid, name }: Naming): void {
    const file = earlier(this.#files, fid, "file");
    const shape = named(file.types, file, name);
    if (shape.kind !== "message") throw new Error(`${name} is not a message`);
    const fields = shape.fields.filter(({ message, repeated }) => message === undefined || repeated);
    this.#messages.set(id, { shape, fields: Object.freeze(fields.map(({ key }) => key)) });
  }
}
