// JSON is YAML too, so one parser reads both, and knows the line of each value.

import {
  Composer,
  type CST,
  type Document,
  isAlias,
  isMap,
  isScalar,
  isSeq,
  Lexer,
  type ParsedNode,
  Parser,
  type Scalar,
  type YAMLError,
  type YAMLMap,
} from "yaml";
import { FileFault, lineAt } from "../../management/alarms/files/file_fault.ts";
import { textOf } from "../../management/alarms/files/file_text.ts";

export const MOST_BYTES = 4 * 1024 * 1024;
const MOST_DEPTH = 100;
/** Of the characters of its keys and values, with each alias counted as all that it stands for. */
const MOST_SIZE = MOST_BYTES;
/** Under these keys, `1.0` is meant as text. */
const TEXTS = /^\/(?:openapi|info\/(?:version|title))$/;

const NO_COMMENTS = "JSON has no comments. Delete this one";

export interface DocumentFile {
  readonly value: unknown;
  /** The line of what the keys lead to, or of the nearest thing around it. */
  lineOf(keys: readonly string[]): number;
}

/** A value, its size, and how deep it goes. */
interface Sized {
  readonly value: unknown;
  readonly size: number;
  readonly depth: number;
}

/** Throws a `FileFault`. */
export function readDocument(bytes: Uint8Array): DocumentFile {
  // DOS ends a file with Ctrl-Z.
  const text = textOf(bytes).replace(/^\ufeff+/, "").replace(/\p{Cc}$/u, (last) => last === "\x1a" ? "" : last);
  const composer = new Composer({ schema: "core", uniqueKeys: false, resolveKnownTags: false });
  const [document, second] = [...composer.compose(tokensOf(text), true, text.length)]
    .filter((each, index) => index === 0 || !isScalar(each.contents) || each.contents.value !== null);
  const [fault] = [...document.errors, ...document.warnings];
  if (fault !== undefined) throw faultOf(fault, text);
  if (second !== undefined) throw new FileFault(lineAt(text, second.range[0]), "the file has a second document");
  const { value } = new Values(text).of(document.contents, "");
  return { value, lineOf: (keys) => lineAt(text, offsetOf(document, keys)) };
}

function* tokensOf(text: string): Generator<CST.Token> {
  const parser = new Parser();
  for (const lexeme of new Lexer().lex(text)) {
    yield* parser.next(lexeme);
    if (parser.stack.length > MOST_DEPTH + 2) {
      throw new FileFault(lineAt(text, parser.offset), `it is nested more than ${MOST_DEPTH} deep`);
    }
  }
  yield* parser.end();
}

function faultOf({ pos, message }: YAMLError, text: string): FileFault {
  const hints: [RegExp, string][] = [
    [/^```/m, "it has the fence of a Markdown block. Delete that line, and the closing one"],
    [/^(?: *|[^:\n]*:)\u00a0/m, "the line has a no-break space. Type a plain one"],
    [/^[ \t]*\/[/*] /m, NO_COMMENTS],
  ];
  for (const [pattern, hint] of hints) {
    const at = text.search(pattern);
    if (at >= 0) return new FileFault(lineAt(text, at), hint);
  }
  return new FileFault(lineAt(text, pos[0]), `it is not valid ${/^\s*\{/.test(text) ? "JSON" : "YAML"}: ${message}`);
}

function offsetOf({ contents }: Document.Parsed, keys: readonly string[]): number {
  let [node, offset] = [contents, 0];
  for (const key of keys) {
    const pair = isMap(node) ? node.items.find((it) => isScalar(it.key) && it.key.source === key) : undefined;
    node = (isSeq(node) ? node.items[Number(key)] : pair?.value) ?? null;
    offset = (pair?.key ?? node)?.range[0] ?? offset;
  }
  return offset;
}

/** Makes plain data in one pass. The parser's own way takes quadratic time over aliases and keys. */
class Values {
  readonly #text: string;
  readonly #anchors = new Map<string, Sized>();
  readonly #isJson: boolean;
  #merged = 0;

  constructor(text: string) {
    this.#text = text;
    this.#isJson = /^\s*\{\s*["/]/.test(text);
  }

  of(node: ParsedNode | null, path: string): Sized {
    if (node === null) return { value: null, size: 1, depth: 0 };
    if (isAlias(node)) {
      return this.#anchors.get(node.source) ?? this.#refuse(node, `*${node.source} names nothing that ends before it`);
    }
    let sized: Sized;
    if (isScalar(node)) {
      this.#checkQuotes(node);
      const isText = typeof node.value === "number" && TEXTS.test(path);
      if (typeof node.value === "number" && !Number.isFinite(node.value)) {
        this.#refuse(node, `${node.source} is not a number of JSON`);
      }
      sized = { value: isText ? node.source : node.value, size: node.source.length + 1, depth: 0 };
    } else if (isSeq(node)) {
      const items = node.items.map((item) => this.of(item, "-"));
      sized = this.#around(node, items.map(({ value }) => value), items);
    } else sized = this.#map(node, path);
    if (node.anchor !== undefined) this.#anchors.set(node.anchor, sized);
    return sized;
  }

  #map(node: YAMLMap.Parsed, path: string): Sized {
    const entries = new Map<string, unknown>();
    const own = new Set<string>();
    const members = node.items.map(({ key, value }) => {
      if (!isScalar(key)) return this.#refuse(key ?? node, "a key must be plain text");
      this.#checkQuotes(key);
      if (node.flow && value === null) this.#refuse(key, `the key ${JSON.stringify(key.source)} has no value`);
      const name = key.source;
      const member = this.of(value, `${path}/${name}`);
      if (name === "<<" && key.type === "PLAIN") {
        if ((this.#merged += member.size) > MOST_SIZE) this.#refuse(key, "its aliases make it larger than 4 MiB");
        for (const source of [member.value].flat()) {
          if (typeof source !== "object" || source === null) this.#refuse(key, "only a map can be merged");
          for (const [other, inner] of Object.entries(source)) if (!entries.has(other)) entries.set(other, inner);
        }
      } else {
        if (own.has(name)) this.#refuse(key, `the key ${JSON.stringify(name)} is given twice`);
        own.add(name);
        entries.set(name, member.value);
      }
      return { ...member, size: member.size + name.length };
    });
    return this.#around(node, Object.fromEntries(entries), members);
  }

  /** YAML would take a comment in JSON, or text in curly quotes, for a part of the data. */
  #checkQuotes(node: Scalar.Parsed): void {
    if (!this.#isJson || node.type !== "PLAIN" || typeof node.value !== "string") return;
    this.#refuse(node, /(?:^|\s)\/[/*]/.test(node.source) ? NO_COMMENTS : 'text in JSON needs straight quotes: "');
  }

  #around(node: ParsedNode, value: unknown, members: readonly Sized[]): Sized {
    const size = members.reduce((sum, member) => sum + member.size, 1);
    const depth = members.reduce((most, member) => Math.max(most, member.depth), 0) + 1;
    if (size > MOST_SIZE) this.#refuse(node, "its aliases make it larger than 4 MiB");
    if (depth > MOST_DEPTH) this.#refuse(node, `it is nested more than ${MOST_DEPTH} deep`);
    return { value, size, depth };
  }

  #refuse(node: ParsedNode, cause: string): never {
    throw new FileFault(lineAt(this.#text, node.range[0]), cause);
  }
}
