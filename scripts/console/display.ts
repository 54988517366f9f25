// Results as text. Much in them comes from peers, so every piece passes through `printable`.

import { printable } from "../../facilities/tracing/trace_line.ts";
import type { Shown } from "../../management/api/operation.ts";

type Row = Readonly<Record<string, unknown>>;

const DOUBLE_WIDTH = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\p{Emoji_Presentation}]/gu;

function widthOf(text: string): number {
  if (/^[ -~]*$/.test(text)) return text.length;
  return [...text.replace(/\p{M}/gu, "").replace(DOUBLE_WIDTH, "  ")].length;
}

function widthsOf(rows: readonly (readonly string[])[]): number[] {
  const widths: number[] = [];
  for (const row of rows) row.forEach((cell, index) => widths[index] = Math.max(widths[index] ?? 0, widthOf(cell)));
  return widths;
}

/** Lines whose cells are aligned. */
export function columns(rows: readonly (readonly string[])[]): string[] {
  const widths = widthsOf(rows);
  return rows.map((row) =>
    row.map((cell, index) => cell + " ".repeat(widths[index] - widthOf(cell))).join("  ").trimEnd()
  );
}

function isRow(value: unknown): value is Row {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function cellOf(value: unknown): string {
  if (Array.isArray(value)) return value.map(cellOf).join(", ");
  return printable(isRow(value) ? JSON.stringify(value) : String(value ?? ""));
}

function tableOf(rows: readonly Row[]): string[] {
  if (rows.length === 0) return ["no rows"];
  const heads = [...new Set(rows.flatMap(Object.keys))];
  const cells = [heads.map(printable), ...rows.map((row) => heads.map((head) => cellOf(row[head])))];
  const rule = widthsOf(cells).map((width) => "-".repeat(width));
  return columns(cells.toSpliced(1, 0, rule)).concat(rows.length === 1 ? "1 row" : `${rows.length} rows`);
}

function recordOf(record: Row): string[] {
  const labels = columns(Object.keys(record).map((label) => [printable(label), ":"]));
  return Object.values(record).flatMap((value, index) => {
    const nested = Array.isArray(value) && value.some(isRow) ? tableOf(value) : isRow(value) ? recordOf(value) : null;
    const label = labels[index].replace(/ :$/, ":");
    return nested === null ? `${label} ${cellOf(value)}`.trimEnd() : [label, ...nested.map((line) => `  ${line}`)];
  });
}

export function linesOf(shown: Shown): string[] {
  if (typeof shown === "string") return shown === "" ? [] : shown.split("\n").map(printable);
  if ("record" in shown) return recordOf(shown.record);
  return "parts" in shown ? shown.parts.flatMap(linesOf) : tableOf(shown);
}

/** The remark on a node that a result leaves out. */
export function unansweredLine({ node, reason }: { node: number; reason: string }): string {
  return `${printable(`Node ${node} is left out: ${reason}`)}\n`;
}

/** How a result is shown if its command does not say. */
export function shownByDefault(result: unknown): Shown {
  const list = isRow(result) && Array.isArray(result.items) ? result.items : result;
  if (!Array.isArray(list)) return isRow(result) ? { record: result } : cellOf(result);
  return list.every(isRow) ? list : list.map(cellOf).join("\n");
}

/** The escapes of `printable` are JSON's too, so this reads back as the same value. */
export function jsonLines(result: unknown): string[] {
  return JSON.stringify(result, null, 2).split("\n").map(printable);
}
