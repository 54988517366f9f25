import { NO_BODY, Refusal, tooLarge } from "./arrival.ts";

/** Bytes in a chunk's size line, or in all the trailers. */
const LONGEST_LINE = 4096;
const LINE_FEED = 10;
const SIZE_LINE = /^([\da-f]+)(?:[ \t]*;[\t\x20-\x7e]*)?\r\n$/i;
const TRAILER = /^[\x21-\x39\x3b-\x7e]+:[\t\x20-\x7e\x80-\xff]*\r\n$/;

/** Collects a body of a known length, or one in chunks (RFC 9112 §7.1). Its memory grows only as bytes come. */
export class BodyReader {
  #state: "data" | "data-end" | "size" | "trailers" | "done";
  #bytes = NO_BODY;
  #size = 0;
  /** What is still to come of the body or the chunk. */
  #left: number;
  #line = "";
  #trailerBytes = 0;

  constructor(private readonly length: number | null, private readonly limit: number) {
    if (length !== null && length > limit) throw tooLarge(limit);
    this.#state = length === null ? "size" : "data";
    this.#left = length ?? 0;
  }

  /** Null until it is whole. */
  get body(): Uint8Array | null {
    return this.#state === "done" ? this.#bytes.subarray(0, this.#size) : null;
  }

  /** Returns how many of the bytes belong to the body. */
  take(input: Uint8Array): number {
    let at = 0;
    while (at < input.length && this.#state !== "done") {
      if (this.#state === "data") {
        const data = input.subarray(at, at + this.#left);
        this.#append(data);
        at += data.length;
        if ((this.#left -= data.length) === 0) this.#state = this.length === null ? "data-end" : "done";
      } else {
        this.#line += String.fromCharCode(input[at]);
        if (this.#line.length + this.#trailerBytes > LONGEST_LINE) throw malformed();
        if (input[at++] === LINE_FEED) this.#endLine();
      }
    }
    return at;
  }

  #endLine(): void {
    const line = this.#line;
    this.#line = "";
    if (this.#state === "size") {
      this.#left = parseInt(SIZE_LINE.exec(line)?.[1] ?? "", 16);
      if (Number.isNaN(this.#left)) throw malformed();
      if (this.#size + this.#left > this.limit) throw tooLarge(this.limit);
      this.#state = this.#left === 0 ? "trailers" : "data";
    } else if (line === "\r\n") this.#state = this.#state === "trailers" ? "done" : "size";
    else if (this.#state === "trailers" && TRAILER.test(line)) this.#trailerBytes += line.length;
    else throw malformed();
  }

  #append(data: Uint8Array): void {
    const size = this.#size + data.length;
    if (size > this.#bytes.length) {
      const grown = new Uint8Array(Math.min(Math.max(size, 2 * this.#size), this.length ?? this.limit));
      grown.set(this.#bytes);
      this.#bytes = grown;
    }
    this.#bytes.set(data, this.#size);
    this.#size = size;
  }
}

function malformed(): Refusal {
  return new Refusal(400, "The chunks of the body are malformed");
}
