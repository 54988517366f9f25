// The input of Telnet's network virtual terminal (RFC 854), with every option refused.

const [NUL, BACKSPACE, LF, CR, DELETE] = [0, 8, 10, 13, 127];
const [SE, EC, EL, SB, WILL, WONT, DO, DONT, IAC] = [240, 247, 248, 250, 251, 252, 253, 254, 255];

/** A line with no line end, a line that was past the limit, or the answer that an option calls for. */
export type Input =
  | { readonly kind: "line"; readonly text: string }
  | { readonly kind: "too-long" }
  | { readonly kind: "answer"; readonly bytes: Uint8Array };

const UTF8 = new TextDecoder();

/** Takes bytes in pieces of any size, and holds no more than one line. */
export class LineReader {
  readonly #line: Uint8Array;
  #length = 0;
  #tooLong = false;
  #afterCr = false;
  #state: "text" | "command" | "option" | "subnegotiation" | "subnegotiation-command" = "text";
  #verb = 0;

  constructor(maxLength: number) {
    this.#line = new Uint8Array(maxLength);
  }

  *read(bytes: Uint8Array): Generator<Input> {
    for (const byte of bytes) {
      const input = this.#take(byte);
      if (input !== null) yield input;
    }
  }

  /** The peer has sent all that it will. A last line counts with no line end too. */
  *finish(): Generator<Input> {
    if (this.#length > 0 && !this.#tooLong) yield this.#endLine()!;
  }

  #take(byte: number): Input | null {
    switch (this.#state) {
      case "text":
        if (byte !== IAC) return this.#text(byte);
        this.#state = "command";
        return null;
      case "command":
        this.#verb = byte;
        this.#state = byte === SB ? "subnegotiation" : byte >= WILL && byte <= DONT ? "option" : "text";
        if (byte === EC) this.#erase();
        if (byte === EL) this.#length = 0;
        return byte === IAC ? this.#text(byte) : null;
      case "option":
        this.#state = "text";
        // To confirm that an option is off, which all are, would start a loop.
        if (this.#verb === WONT || this.#verb === DONT) return null;
        return { kind: "answer", bytes: Uint8Array.of(IAC, this.#verb === DO ? WONT : DONT, byte) };
      case "subnegotiation":
        if (byte === IAC) this.#state = "subnegotiation-command";
        return null;
      case "subnegotiation-command":
        this.#state = byte === SE ? "text" : "subnegotiation";
        return null;
    }
  }

  /** A line ends with CR LF or CR NUL, or with either of CR and LF alone. */
  #text(byte: number): Input | null {
    const afterCr = this.#afterCr;
    this.#afterCr = byte === CR;
    if (byte === NUL || (byte === LF && afterCr)) return null;
    if (byte === CR || byte === LF) return this.#endLine();
    if (byte === BACKSPACE || byte === DELETE) {
      this.#erase();
    } else if (this.#length < this.#line.length) {
      this.#line[this.#length++] = byte;
    } else if (!this.#tooLong) {
      this.#tooLong = true;
      return { kind: "too-long" };
    }
    return null;
  }

  /** Takes back one character, which in UTF-8 may be several bytes. */
  #erase(): void {
    while (this.#length > 0 && (this.#line[--this.#length] & 0xc0) === 0x80);
  }

  #endLine(): Input | null {
    const text = this.#tooLong ? null : UTF8.decode(this.#line.subarray(0, this.#length));
    this.#length = 0;
    this.#tooLong = false;
    return text === null ? null : { kind: "line", text };
  }
}
