// A binary record and what describes it. All of it survives a structured clone, so it can be passed to a worker.

/** A .proto file, as a CDR file stores it. */
export interface DescribedFile {
  /** Tells it from every other file of this process, after a clone as well. */
  readonly id: number;
  /** An encoded `FileDescriptorProto`. */
  readonly descriptor: Uint8Array;
  readonly dependencies: readonly DescribedFile[];
}

/** A message type or an extension. */
export interface Declaration {
  /** Tells it from every other declaration of this process, after a clone as well. */
  readonly id: number;
  /** With its package. */
  readonly name: string;
  readonly file: DescribedFile;
}

/** A record that is checked and encoded. `CdrMessageType.create` makes one. */
export class BinaryCdr {
  constructor(
    readonly type: Declaration,
    readonly bytes: Uint8Array,
    readonly extensions: readonly Declaration[],
  ) {}
}
