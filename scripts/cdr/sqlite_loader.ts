import { createHash, type Hash } from "node:crypto";
import { DatabaseSync, type SQLInputValue, type StatementSync } from "node:sqlite";
import type { CdrField, CdrFile, CdrProcessor, CdrRecord, PipelineRun } from "ceratops/cdr/tools";
import { cdrJson, jsonText } from "./cdr_text.ts";
import { cellsOf } from "./cells.ts";

interface Table {
  readonly columns: Set<string>;
  readonly insert: StatementSync;
}

const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`;

/** A number is bound as a real and a bigint as an integer. One that SQLite cannot hold is kept as text. */
function sqlValue(field: CdrField | undefined): SQLInputValue {
  if (field === undefined) return null;
  if (typeof field === "boolean" || Number.isSafeInteger(field)) return BigInt(field as number | boolean);
  if (typeof field === "bigint") return field < 2n ** 63n ? field : String(field);
  if (typeof field !== "object") return Number.isNaN(field) ? "NaN" : field;
  return field instanceof Uint8Array ? field : jsonText(field);
}

/** Loads CDRs into a table for each type. A file is loaded whole or not at all, and never twice. */
export class SqliteLoader implements CdrProcessor {
  #database!: DatabaseSync;
  readonly #tables = new Map<string, Table>();
  #digest!: Hash;
  #fileId = 0n;
  #cdrs = 0;
  /** The CDRs of a temporary file come again in the completed one, which has another digest. */
  #isTemporary = false;

  start({ properties }: PipelineRun): void {
    const path = properties.get("database");
    if (!path) throw new Error("name its file with -p database=<file>");
    this.#database = new DatabaseSync(path);
    try {
      this.#database.exec(`PRAGMA busy_timeout = 10000;
        CREATE TABLE IF NOT EXISTS cdr_files (id INTEGER PRIMARY KEY, path TEXT NOT NULL, cdrs INTEGER, digest TEXT UNIQUE)`);
    } catch (error) {
      this.#database.close();
      throw error;
    }
  }

  startFile({ path }: CdrFile): void {
    this.#isTemporary = path.endsWith(".tmp");
    if (this.#isTemporary) return;
    this.#database.exec("BEGIN IMMEDIATE");
    this.#fileId = BigInt(this.#database.prepare("INSERT INTO cdr_files (path) VALUES (?)").run(path).lastInsertRowid);
    this.#digest = createHash("sha256");
    this.#cdrs = 0;
    // A rollback takes back the tables and columns that the file before this one added.
    this.#tables.clear();
  }

  process(cdr: CdrRecord): void {
    if (this.#isTemporary) return;
    // SQLite rolls back by itself when the disk is full, and what followed would be stored row by row.
    if (!this.#database.isTransaction) throw new Error("the file's transaction was rolled back");
    const cells = cellsOf(cdr.value);
    const { columns, insert } = this.#table(cdr, cells);
    const time = cdr.time === null ? null : new Date(cdr.time.epochMillis).toISOString();
    insert.run(this.#fileId, BigInt(cdr.offset), time, ...columns.values().map((name) => sqlValue(cells.get(name))));
    this.#digest.update(cdrJson(cdr));
    this.#cdrs++;
  }

  /** A file is known by its header and its CDRs, so it is the same after it is renamed or compressed. */
  endFile({ path, header }: CdrFile, { print }: PipelineRun): void {
    if (this.#isTemporary) return print(`${path}: skipped, since it is not completed. To load it as it is, rename it`);
    if (!this.#database.isTransaction) throw new Error("the file's transaction was rolled back");
    const digest = this.#cdrs === 0 ? null : this.#digest.update(JSON.stringify(header)).digest("hex");
    const earlier = this.#database.prepare("SELECT path FROM cdr_files WHERE digest = ?").get(digest);
    if (earlier === undefined) {
      this.#database.prepare("UPDATE cdr_files SET cdrs = ?, digest = ? WHERE id = ?").run(
        this.#cdrs,
        digest,
        this.#fileId,
      );
    }
    this.#database.exec(earlier === undefined ? "COMMIT" : "ROLLBACK");
    print(
      earlier === undefined
        ? `${path}: loaded ${this.#cdrs}`
        : `${path}: skipped, since it was loaded as ${earlier.path}`,
    );
  }

  /** Closing rolls back a file that was not finished. */
  end(): void {
    this.#database.close();
  }

  /** The columns have no declared type, so SQLite converts nothing: a number that is text keeps its leading zeros. */
  #table({ type, fields }: CdrRecord, cells: ReadonlyMap<string, CdrField>): Table {
    const name = type ?? "cdr_text";
    const known = this.#tables.get(name);
    if (known !== undefined && cells.keys().every((column) => known.columns.has(column))) return known;
    const database = this.#database;
    database.exec(`CREATE TABLE IF NOT EXISTS ${quoted(name)}
      (cdr_file INTEGER NOT NULL REFERENCES cdr_files, cdr_offset INTEGER NOT NULL, cdr_time TEXT)`);
    const present = database.prepare("SELECT name FROM pragma_table_info(?)").all(name).slice(3);
    const columns = new Set(present.map((column) => String(column.name)));
    for (const column of [...fields, ...cells.keys()]) {
      if (!columns.has(column)) database.exec(`ALTER TABLE ${quoted(name)} ADD COLUMN ${quoted(column)}`);
      columns.add(column);
    }
    const insert = database.prepare(`INSERT INTO ${quoted(name)} VALUES (?, ?, ?${", ?".repeat(columns.size)})`);
    this.#tables.set(name, { columns, insert });
    return { columns, insert };
  }
}
