import type { Fields } from "../../../actors/definitions/field.ts";
import type { Row } from "../../../facilities/profiles/row.ts";
import { formatValue } from "../../values/value_text.ts";
import { type Format, NAME } from "./file_options.ts";
import { EMPTY_TEXT, textCell } from "./text_marks.ts";

/** Writes the name and some attributes of profiles in one format. */
export interface Writer {
  readonly mediaType: string;
  readonly start: string;
  line(row: Row): string;
}

function cellOf(value: unknown, emptyIsText: boolean): string {
  if (typeof value === "number") return String(value);
  if (value === "" && !emptyIsText) return EMPTY_TEXT;
  return textCell(formatValue(value));
}

export function writerOf(format: Format, fields: Fields, attributes: readonly string[]): Writer {
  const names = [NAME, ...attributes];
  if (format === "jsonl") {
    return { mediaType: "application/jsonl", start: "", line: (row) => `${JSON.stringify(row, names)}\n` };
  }
  const emptyIsText = names.map((name) => name === NAME || (fields[name].type === "string" && !fields[name].nullable));
  return {
    mediaType: "text/csv; charset=utf-8",
    // With no byte-order mark, Excel reads the file in the machine's code page.
    start: `\ufeff${names.map((name) => cellOf(name, true)).join(",")}\r\n`,
    line: (row) => `${names.map((name, at) => cellOf(row[name], emptyIsText[at])).join(",")}\r\n`,
  };
}
