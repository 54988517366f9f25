import type { CdrField, CdrProcessor } from "ceratops/cdr/tools";
import { printable } from "../../facilities/tracing/trace_line.ts";
import { textCell } from "../../management/profiles/files/text_marks.ts";
import { bareText, timeText } from "./cdr_text.ts";
import { cellsOf } from "./cells.ts";
import type { Screen } from "./screen.ts";

/** A spreadsheet keeps fifteen digits of a number. */
const TOO_LONG = 10n ** 15n;

/** Gathers the columns that the CDRs need. The header comes first, so this takes a pass of its own. */
export function columnFinder(columns: Set<string>): CdrProcessor {
  const seen = new WeakSet<readonly string[]>();
  return {
    process({ fields, value }): void {
      if (!seen.has(fields)) { for (const name of fields) columns.add(name); }
      seen.add(fields);
      for (const name of cellsOf(value).keys()) columns.add(name);
    },
  };
}

/** Writes CSV that a spreadsheet opens without running a formula or changing a number. */
export function csvWriter(columns: ReadonlySet<string>, screen: Screen): CdrProcessor {
  // A file keeps its tabs and line breaks, in quotes.
  const escaped = screen.isTerminal ? printable : (text: string) => text.replace(/[^\t\r\n]+/g, printable);
  const cellOf = (field: CdrField | undefined): string => {
    if (field === undefined || Number.isFinite(field)) return String(field ?? "");
    if (typeof field !== "bigint") return textCell(escaped(bareText(field)));
    return field < TOO_LONG && field > -TOO_LONG ? String(field) : `'${field}`;
  };
  const names = [...columns];
  // With no byte-order mark, Excel reads the file in the machine's code page.
  const start = screen.isTerminal ? "" : "\ufeff";
  return {
    start: () => screen.write(`${start}${["cdr:time", "cdr:type", ...names].map(cellOf).join(",")}\r\n`),
    process({ time, type, value }): void {
      const cells = cellsOf(value);
      for (const name of cells.keys()) {
        if (!columns.has(name)) throw new Error(`it has the field ${name}, which was not in the file a moment ago`);
      }
      const row = [
        time === null ? "" : timeText(time),
        cellOf(type ?? ""),
        ...names.map((name) => cellOf(cells.get(name))),
      ];
      screen.write(`${row.join(",")}\r\n`);
    },
  };
}
