import { SqlError } from "./error.ts";

/** What a parameter can be. A plain object is sent as JSON. */
export type SqlValue = string | number | bigint | boolean | null | Date | Uint8Array | readonly SqlValue[] | object;

/** A row whose columns have not been declared. */
export type SqlRow = Record<string, unknown>;

/** A statement with its parameters, whose rows are of type `Row`. Only `sql` makes one. */
export interface SqlStatement<Row = SqlRow> {
  /** With `$1`, `$2` and so on where the values go. */
  readonly text: string;
  readonly values: readonly SqlValue[];
  /** For the compiler alone. */
  readonly "~row"?: Row;
}

/** The pieces of text around the values of each statement that `sql` has made. */
const PIECES = new WeakMap<object, readonly string[]>();

/** What would end the transaction, or leave something on a connection for its next user. */
const NOT_FOR_A_POOL = new Set(
  "abort begin commit copy deallocate discard end listen prepare release reset rollback savepoint set start".split(" "),
);
/** After `set`, these last only as long as the transaction. */
const LOCAL = new Set(["local", "transaction", "constraints"]);

/**
 * The tag of a statement: ``sql<{ credit: number }>`select credit from accounts where name = ${name}` ``. Each value is
 * sent apart from the text. A statement in the place of a value becomes part of this one.
 */
export function sql<Row = SqlRow>(strings: TemplateStringsArray, ...given: SqlValue[]): SqlStatement<Row> {
  if (!Array.isArray(strings?.raw) || !Object.isFrozen(strings)) {
    throw new SqlError("invalid", "Cannot make a statement: sql is the tag of a template, and takes no other text");
  }
  // As written, so that a backslash means what it does in SQL.
  const pieces = [strings.raw[0]];
  const values: SqlValue[] = [];
  given.forEach((value, index) => {
    const inner = PIECES.get(value as object);
    if (inner === undefined) {
      values.push(copyOf(value, index + 1));
      pieces.push("");
    } else {
      values.push(...(value as SqlStatement).values);
      pieces.push(pieces.pop() + inner[0], ...inner.slice(1));
    }
    pieces.push(pieces.pop() + strings.raw[index + 1]);
  });
  const text = pieces.reduce((before, piece, index) => `${before}$${index}${piece}`);
  const statement = Object.freeze({ text, values: Object.freeze(values) });
  PIECES.set(statement, pieces);
  return statement;
}

/** A statement may be sent well after it is made, when the handler has changed what it gave. */
function copyOf(value: unknown, position: number): SqlValue {
  const refuse = (what: string): never => {
    throw new SqlError("invalid", `Cannot make a statement: value ${position} ${what}`);
  };
  if (value === null || ["string", "number", "bigint", "boolean"].includes(typeof value)) return value as SqlValue;
  if (value === undefined) return refuse("is undefined. Give null for NULL");
  if (Array.isArray(value)) return Array.from(value, (item) => copyOf(item, position));
  if (value instanceof Uint8Array) return new Uint8Array(value);
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? refuse("is an invalid date") : new Date(value);
  if (PIECES.has(value as object)) return refuse("has a statement in a list");
  if (![Object.prototype, null].includes(Object.getPrototypeOf(value))) {
    return refuse(`is a ${(value as object).constructor?.name}, which has no form in SQL`);
  }
  try {
    return JSON.parse(JSON.stringify(value));
  } catch (error) {
    return refuse(`has no form in JSON: ${(error as Error).message}`);
  }
}

/** Throws unless `sql` made the statement, and a pooled connection can run it. */
export function checkStatement(statement: SqlStatement<unknown>): void {
  if (!PIECES.has(statement)) {
    throw new SqlError("invalid", "Cannot run a query that is not a statement. Write it as sql`select ...`");
  }
  const [first, second] = leadingWords(statement.text);
  if (!NOT_FOR_A_POOL.has(first) || (first === "set" && LOCAL.has(second))) return;
  const why = first === "copy" ? "it is not supported" : "the adaptor owns the transaction and the connection";
  throw new SqlError("invalid", `Cannot run ${first.toUpperCase()}: ${why}`);
}

/** The first two words, past blanks, empty statements and comments, which nest. */
function leadingWords(text: string): string[] {
  const words: string[] = [];
  const outside = /[\s;]+|--[^\n\r]*|\/\*|[\w$]+/y;
  const inside = /\/\*|\*\/|[^]/y;
  for (let at = 0, depth = 0; words.length < 2;) {
    const pattern = depth === 0 ? outside : inside;
    pattern.lastIndex = at;
    const token = pattern.exec(text)?.[0];
    if (token === undefined) break;
    at += token.length;
    if (token === "/*") depth++;
    else if (token === "*/") depth--;
    else if (depth === 0 && /^\w/.test(token)) words.push(token.toLowerCase());
  }
  return words;
}
