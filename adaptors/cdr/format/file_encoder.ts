import type { BinaryCdr, Declaration, DescribedFile } from "./binary_cdr.ts";
import { type CdrHeader, type CdrTime, HEADER_FIELDS, PART, RECORD_TAG } from "./layout.ts";
import protobuf from "./library.ts";
import { tag, WIRE } from "./wire.ts";

const varint = (number: number): number => tag(number, WIRE.varint);
const delimited = (number: number): number => tag(number, WIRE.delimited);

/**
 * Encodes one binary CDR file, which has an encoder of its own. Each method adds records, and `take` gives their bytes.
 * The encoder remembers which descriptors the file has, so every byte that it gives must reach the file, in order.
 */
export class FileEncoder {
  #writer = protobuf.Writer.create();
  #taken = 0;
  readonly #fids = new Map<number, number>();
  readonly #mids = new Map<number, number>();
  readonly #eids = new Map<number, number>();

  /** The size of the file, with what is not yet taken. */
  get size(): number {
    return this.#taken + this.#writer.pos;
  }

  header(header: CdrHeader, time?: CdrTime): void {
    const writer = this.#begin(PART.header);
    HEADER_FIELDS.forEach((name, index) => {
      if (header[name] !== undefined) writer.uint32(delimited(index + 1)).string(header[name]);
    });
    this.#end(time);
  }

  /**
   * Adds a CDR, after the descriptors that it is the first to need. Give `time` with the first CDR of each batch, and
   * of the file: a CDR without one has the time of the one before. Text must be well formed.
   */
  cdr(cdr: string | BinaryCdr, time?: CdrTime): void {
    if (typeof cdr === "string") {
      this.#begin(PART.stringCdr).uint32(delimited(1)).string(cdr);
      return this.#end(time);
    }
    const mid = this.#declared(PART.messageDescriptor, this.#mids, cdr.type);
    const eids = cdr.extensions.map((extension) => this.#declared(PART.extensionDescriptor, this.#eids, extension));
    const writer = this.#begin(PART.binaryCdr).uint32(varint(1)).int32(mid).uint32(delimited(2)).bytes(cdr.bytes);
    for (const eid of eids) writer.uint32(varint(3)).int32(eid);
    this.#end(time);
  }

  footer(time?: CdrTime): void {
    this.#begin(PART.footer);
    this.#end(time);
  }

  /** The bytes of the records that were added since the last call. */
  take(): Uint8Array {
    const bytes = this.#writer.finish();
    this.#writer = protobuf.Writer.create();
    this.#taken += bytes.length;
    return bytes;
  }

  #begin(part: number): protobuf.Writer {
    return this.#writer.uint32(RECORD_TAG).fork().uint32(delimited(part)).fork();
  }

  #end(time?: CdrTime): void {
    const writer = this.#writer.ldelim();
    if (time !== undefined) {
      writer.uint32(delimited(PART.timestamp)).fork();
      writer.uint32(varint(1)).int64(time.epochMillis).uint32(varint(2)).sint32(time.zoneOffsetMinutes).ldelim();
    }
    writer.ldelim();
  }

  #fid(file: DescribedFile): number {
    let fid = this.#fids.get(file.id);
    if (fid !== undefined) return fid;
    const dependencies = file.dependencies.map((dependency) => this.#fid(dependency));
    this.#fids.set(file.id, fid = this.#fids.size + 1);
    const writer = this.#begin(PART.fileDescriptor);
    writer.uint32(varint(1)).int32(fid).uint32(delimited(2)).bytes(file.descriptor);
    if (dependencies.length > 0) writer.uint32(delimited(3)).int32s(dependencies);
    this.#end();
    return fid;
  }

  /** The descriptors of messages and of extensions have the same fields. */
  #declared(part: number, ids: Map<number, number>, declaration: Declaration): number {
    let id = ids.get(declaration.id);
    if (id !== undefined) return id;
    const fid = this.#fid(declaration.file);
    ids.set(declaration.id, id = ids.size + 1);
    const writer = this.#begin(part).uint32(varint(1)).int32(id).uint32(varint(2)).int32(fid);
    writer.uint32(delimited(3)).string(declaration.name);
    this.#end();
    return id;
  }
}
