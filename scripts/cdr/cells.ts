import type { CdrField, CdrValue } from "ceratops/cdr/tools";
import { isMessage } from "./cdr_text.ts";

/** A value as the cells of a row. The fields of a nested message have columns of their own, such as `leg.to`. */
export function cellsOf(value: CdrValue, prefix = "", cells = new Map<string, CdrField>()): Map<string, CdrField> {
  for (const name in value) {
    const field = value[name];
    if (isMessage(field)) cellsOf(field, `${prefix}${name}.`, cells);
    else cells.set(prefix + name, field);
  }
  return cells;
}
