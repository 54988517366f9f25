import { CeratopsError } from "ceratops";

const PARAMETER = /\{([^{}/]+)\}/;

/** What lies between two slashes: text, then a parameter, then text, and so on. So `texts` is longer by one. */
export interface Segment {
  readonly texts: readonly string[];
  readonly names: readonly string[];
}

/** A path with parameters, such as `/pets/{id}` or `/files/{name}.json`. */
export class PathTemplate {
  readonly segments: readonly Segment[];
  readonly names: readonly string[];

  constructor(readonly text: string) {
    const refuse = (problem: string) =>
      new CeratopsError("invalid", `Cannot use the path ${JSON.stringify(text)}: ${problem}`);
    if (!text.startsWith("/")) throw refuse('it must start with "/"');
    if (/[?#]/.test(text)) throw refuse("it cannot have a query or a fragment");
    this.segments = text.slice(1).split("/").map((segment) => {
      const parts = segment.split(PARAMETER);
      const texts = parts.filter((_, index) => index % 2 === 0);
      if (texts.some((part) => /[{}]/.test(part))) throw refuse("write a parameter as {name}");
      if (texts.slice(1, -1).includes("")) throw refuse("two parameters need some text between them");
      return { texts: texts.map((part) => decoded(part) ?? part), names: parts.filter((_, index) => index % 2 === 1) };
    });
    this.names = this.segments.flatMap(({ names }) => names);
    if (new Set(this.names).size < this.names.length) throw refuse("two parameters have one name");
  }

  /** The path with these values, each of which stays within its segment. */
  fill(params: Readonly<Record<string, string | number>>): string {
    const refuse = (problem: string) => new CeratopsError("invalid", `Cannot make a URL from ${this.text}: ${problem}`);
    const valueOf = (name: string) => {
      const value = Object.hasOwn(params, name) ? String(params[name] ?? "") : "";
      if (value === "") throw refuse(`give a value for ${name}`);
      return encodeURIComponent(value.toWellFormed());
    };
    return this.segments.map(({ texts, names }) => {
      const segment = texts.map((text, index) => (index > 0 ? valueOf(names[index - 1]) : "") + encodeURI(text)).join(
        "",
      );
      // RFC 3986 §5.2.4 removes these, and a URL parser does so even if they are percent-encoded.
      if (segment === "." || segment === "..") throw refuse(`a segment cannot be "${segment}"`);
      return "/" + segment;
    }).join("");
  }
}

/** The text without its percent-encoding, or null if that is not of UTF-8. */
export function decoded(text: string): string | null {
  if (!text.includes("%")) return text;
  try {
    return decodeURIComponent(text);
  } catch {
    return null;
  }
}
