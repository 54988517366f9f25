// CDRs as text. Strings are quoted as in JSON, so that none can pass for another field or another line.

import { Buffer } from "node:buffer";
import type { CdrField, CdrRecord, CdrTime, CdrValue } from "ceratops/cdr/tools";

export function isMessage(field: CdrField): field is CdrValue {
  return typeof field === "object" && Object.getPrototypeOf(field) === Object.prototype;
}

let lastTime: CdrTime | null = null;
let lastTimeText = "";

/** ISO 8601, in the writer's zone. The CDRs of a batch share one time. */
export function timeText(time: CdrTime): string {
  if (time === lastTime) return lastTimeText;
  const { epochMillis, zoneOffsetMinutes: zone } = lastTime = time;
  const offset = (zone < 0 ? "-" : "+") + new Date(Math.abs(zone) * 60_000).toISOString().slice(11, 16);
  return lastTimeText = new Date(epochMillis + zone * 60_000).toISOString().replace("Z", zone === 0 ? "Z" : offset);
}

/** A single value without quotes. Bytes are in base64, as in protobuf's JSON. */
export function bareText(field: CdrField): string {
  if (typeof field !== "object") return String(field);
  return field instanceof Uint8Array ? Buffer.from(field).toString("base64") : jsonText(field);
}

/** Numbers that JSON or its readers cannot hold are strings, as in protobuf's JSON. */
export function jsonText(field: CdrField): string {
  if (typeof field === "boolean" || (typeof field === "number" && Number.isFinite(field))) return String(field);
  if (typeof field !== "object" || field instanceof Uint8Array) return JSON.stringify(bareText(field));
  if (Array.isArray(field)) return `[${field.map(jsonText).join(",")}]`;
  const entries = field instanceof Map ? [...field] : Object.entries(field);
  return `{${entries.map(([key, item]) => `${JSON.stringify(String(key))}:${jsonText(item)}`).join(",")}}`;
}

function inlineText(field: CdrField): string {
  if (typeof field === "string" || field instanceof Uint8Array) return JSON.stringify(bareText(field));
  if (typeof field !== "object") return String(field);
  if (Array.isArray(field)) return `[${field.map(inlineText).join(", ")}]`;
  if (!(field instanceof Map)) return `{${fieldsText(field).slice(1)}}`;
  return `{${[...field].map(([key, item]) => `${inlineText(key)}: ${inlineText(item)}`).join(", ")}}`;
}

function fieldsText(value: CdrValue): string {
  let text = "";
  for (const name in value) text += ` ${name}=${inlineText(value[name])}`;
  return text;
}

function heading({ time, type }: CdrRecord): string {
  return `${time === null ? "-" : timeText(time)} ${type ?? "-"}`;
}

export function cdrLine(cdr: CdrRecord): string {
  return heading(cdr) + fieldsText(cdr.value);
}

function fieldLines(value: CdrValue, indent: string): string[] {
  return Object.entries(value).flatMap(([name, field]) =>
    (Array.isArray(field) && field.some(isMessage) ? field : [field]).flatMap((item) =>
      isMessage(item)
        ? [`${indent}${name}={`, ...fieldLines(item, `${indent}  `), `${indent}}`]
        : [`${indent}${name}=${inlineText(item)}`]
    )
  );
}

/** A line for each field, and an empty one. */
export function cdrLines(cdr: CdrRecord): string[] {
  return [heading(cdr), ...fieldLines(cdr.value, "  "), ""];
}

export function cdrJson({ time, type, value }: CdrRecord): string {
  return `{"time":${time === null ? null : `"${timeText(time)}"`},"type":${JSON.stringify(type)},"value":${
    jsonText(value)
  }}`;
}
