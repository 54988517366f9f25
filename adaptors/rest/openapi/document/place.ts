import { CeratopsError } from "ceratops";

const MOST_DEPTH = 200;

/** Something about a document, and the keys that lead to it. */
export interface Remark {
  readonly keys: readonly string[];
  readonly text: string;
}

/** RFC 6901, as a `$ref` writes it. */
export function pointerOf(keys: readonly string[]): string {
  return "#" + keys.map((key) => "/" + key.replaceAll("~", "~0").replaceAll("/", "~1")).join("");
}

export function keysOf(pointer: string): string[] {
  return pointer.split("/").slice(1).map((key) => key.replaceAll("~1", "/").replaceAll("~0", "~"));
}

export function isRecord(value: unknown): value is Readonly<Record<string, unknown>> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** A member of an object or a list, and never one that it inherits. */
export function memberOf(value: unknown, key: string): unknown {
  const has = typeof value === "object" && value !== null && Object.hasOwn(value, key);
  return has ? (value as Record<string, unknown>)[key] : undefined;
}

/** A document is wrong, or asks for what is not supported. */
export class DocumentFault extends CeratopsError {
  constructor(readonly remark: Remark) {
    super("invalid", `Cannot use the OpenAPI document: at ${pointerOf(remark.keys)}, ${remark.text}`);
  }
}

/** A value of a document, which may be absent. Each way to read it refuses a value of another kind. */
export class Place {
  readonly #root: Place;
  /** What is accepted but has no effect, by its text, so that each is said once. All places of a document share it. */
  readonly notes: Map<string, Remark>;

  constructor(readonly value: unknown, readonly keys: readonly string[] = [], root?: Place) {
    this.#root = root ?? this;
    this.notes = root?.notes ?? new Map();
    if (keys.length > MOST_DEPTH) this.refuse(`it is nested more than ${MOST_DEPTH} deep`);
  }

  get root(): Place {
    return this.#root;
  }

  get given(): boolean {
    return this.value !== undefined;
  }

  get key(): string {
    return this.keys.at(-1) ?? "";
  }

  refuse(text: string): never {
    throw new DocumentFault({ keys: this.keys, text });
  }

  note(text: string): void {
    if (!this.notes.has(text)) this.notes.set(text, { keys: this.keys, text });
  }

  at(key: string): Place {
    return new Place(memberOf(this.value, key), [...this.keys, key], this.#root);
  }

  /** The members of a map. An absent one has none, and so has a key with nothing after it in YAML. */
  members(): Place[] {
    if (!this.given || this.value === null) return [];
    return isRecord(this.value) ? Object.keys(this.value).map((key) => this.at(key)) : this.#expected("an object");
  }

  /** The members without the extensions, which are for other tools. */
  fields(): Place[] {
    return this.members().filter(({ key }) => !key.startsWith("x-"));
  }

  /** Refuses all but an object with some of these fields, which have spaces between them. */
  only(names: string): this {
    if (!isRecord(this.value)) this.#expected("an object");
    const known = names.split(" ");
    const stray = this.fields().find(({ key }) => !known.includes(key));
    stray?.refuse(`the field ${JSON.stringify(stray.key)} is not supported. Those here are ${known.join(", ")}`);
    return this;
  }

  items(): Place[] {
    if (!this.given || this.value === null) return [];
    return Array.isArray(this.value) ? this.value.map((_, index) => this.at(String(index))) : this.#expected("a list");
  }

  text(fallback?: string): string {
    const value = this.value ?? fallback;
    return typeof value === "string" ? value : this.#expected("text");
  }

  flag(fallback = false): boolean {
    const value = this.value ?? fallback;
    return typeof value === "boolean" ? value : this.#expected("true or false");
  }

  number(): number {
    return Number.isFinite(this.value) ? this.value as number : this.#expected("a number");
  }

  /** What the summary and the description say. */
  description(): string {
    return ["summary", "description"].map((key) => memberOf(this.value, key))
      .filter((text) => typeof text === "string" && text.trim() !== "").join("\n\n");
  }

  /** The place that this text names. */
  target(): Place {
    const reference = this.text();
    const quoted = JSON.stringify(reference);
    if (!reference.startsWith("#")) {
      this.refuse(`${quoted} is outside the document, and is not fetched. Bundle the files into one`);
    }
    if (!reference.startsWith("#/")) this.refuse(`${quoted} is not supported. Write a path, which starts with "#/"`);
    let pointer = reference;
    try {
      pointer = decodeURIComponent(reference);
    } catch { /* A percent sign that encodes nothing stands for itself. */ }
    const target = keysOf(pointer).reduce((place, key) => place.at(key), this.#root);
    return target.given ? target : this.refuse(`${quoted} leads to nothing`);
  }

  /** What a Reference Object leads to, or else this. */
  resolved(hops = 0): Place {
    if (!this.at("$ref").given) return this;
    if (hops > MOST_DEPTH) this.refuse("the references go round in a circle");
    return this.only("$ref summary description").at("$ref").target().resolved(hops + 1);
  }

  #expected(kind: string): never {
    if (!this.given) this.refuse(`${kind} is needed, but there is nothing`);
    const found = Array.isArray(this.value) ? "a list" : isRecord(this.value) ? "an object" : String(this.value);
    this.refuse(
      `${kind} is needed, not ${typeof this.value === "string" ? JSON.stringify(found.slice(0, 60)) : found}`,
    );
  }
}
