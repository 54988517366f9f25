// An apostrophe marks what a spreadsheet must keep as text: a formula, or digits that it would change by reading them as
// a number. Text that already looks marked gets one more, so unmarking always gives back what was marked.

/** What a spreadsheet shows in place of a long number, and then saves. */
const ROUNDED = String.raw`[+-]?\d(?:[.,]\d+)?[Ee]\+\d{2,}`;
/** What the last row of a sheet is often called. */
const TOTAL = "(?:[Gg]rand |GRAND |[Ss]ub|SUB)?(?:[Tt]otals?|TOTALS?):?";
const FORMULA = String.raw`[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20]`;
const AT_START = String.raw`'*(?:${FORMULA}|[\t\r\n]|(?:0\d+|\d{12,}|${ROUNDED}|${TOTAL})$)|'+$`;
/** A spreadsheet that splits at another character than the file's begins a cell after each of these. */
const AFTER_BREAK = String.raw`(?<=[;\t\r\n])`;
const INSIDE = String.raw`'*[ "]*[=+\-@]`;

const TO_MARK = new RegExp(`^(?=${AT_START})|${AFTER_BREAK}(?=${INSIDE})`, "g");
const MARKS = new RegExp(`^'(?=${AT_START})|${AFTER_BREAK}'(?=${INSIDE})`, "g");
const IS_ROUNDED = new RegExp(`^${ROUNDED}$`);
const ROUNDED_ADDRESS = new RegExp(String.raw`(?:^|[\s,["])E\.164(?:-Mobile)?[\s:]+${ROUNDED}`, "i");
const IS_TOTAL = new RegExp(`^${TOTAL}$`);

/** Empty text, where an empty cell would mean something else. */
export const EMPTY_TEXT = "'";

export function marked(text: string): string {
  return text.replace(TO_MARK, "'");
}

/** Text as a cell of a CSV file: marked, and quoted if it needs to be. */
export function textCell(text: string): string {
  const cell = marked(text);
  return /^\s|\s$|[",;\t\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
}

export function unmarked(cell: string): string {
  return !cell.includes("'") ? cell : cell === EMPTY_TEXT ? "" : cell.replace(MARKS, "");
}

/** Whether a cell looks like `4.4E+11`. */
export function isRounded(cell: string): boolean {
  return IS_ROUNDED.test(cell);
}

/** Whether a cell has an address such as `E.164:4.4E+11`, which a formula has made of a rounded number. */
export function hasRoundedAddress(cell: string): boolean {
  return ROUNDED_ADDRESS.test(cell);
}

/** Whether a cell looks like the label of a row of sums. */
export function isTotal(cell: string): boolean {
  return IS_TOTAL.test(cell);
}
