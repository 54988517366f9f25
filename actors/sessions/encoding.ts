// Plain data as text. It is JSON, and a value that JSON lacks is an object `{"~": kind, "v": text}`. Text that has such
// a value begins with a space, so that the usual case needs no more than `JSON.parse`.

const TAG = "~";

export function encodeData(value: unknown): string {
  return fitsJson(value) ? JSON.stringify(value) : " " + JSON.stringify(tagged(value));
}

export function decodeData(text: string): unknown {
  return text[0] === " " ? untagged(JSON.parse(text)) : JSON.parse(text);
}

function fitsJson(value: unknown): boolean {
  if (typeof value === "string" || typeof value === "boolean" || value === null) return true;
  if (typeof value === "number") return Number.isFinite(value) && !Object.is(value, -0);
  if (typeof value !== "object" || value instanceof Uint8Array) return false;
  if (Array.isArray(value)) {
    for (let i = 0; i < value.length; i++) if (!fitsJson(value[i])) return false;
    return true;
  }
  for (const key in value) if (!fitsJson((value as Record<string, unknown>)[key])) return false;
  return true;
}

/** It copies only the way to each value that JSON lacks, since one `undefined` brings a whole session here. */
function tagged(value: unknown): unknown {
  if (value === undefined) return { [TAG]: "undefined" };
  if (typeof value === "bigint") return { [TAG]: "bigint", v: String(value) };
  if (typeof value === "number" && !fitsJson(value)) return { [TAG]: "number", v: value === 0 ? "-0" : String(value) };
  if (typeof value !== "object" || value === null) return value;
  if (value instanceof Uint8Array) return { [TAG]: "bytes", v: value.toBase64() };
  if (Array.isArray(value)) {
    let items = value;
    for (let i = 0; i < value.length; i++) {
      const item = tagged(value[i]);
      if (item !== value[i]) (items === value ? items = [...value] : items)[i] = item;
    }
    return items;
  }
  const given = value as Record<string, unknown>;
  let members = given;
  for (const key in given) {
    const member = tagged(given[key]);
    if (member !== given[key]) (members === given ? members = { ...given } : members)[key] = member;
  }
  return Object.hasOwn(value, TAG) ? { [TAG]: "object", v: members } : members;
}

function untagged(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(untagged);
  const { [TAG]: kind, v } = value as Record<string, unknown>;
  switch (kind) {
    case "undefined":
      return undefined;
    case "bigint":
      return BigInt(v as string);
    case "number":
      return Number(v);
    case "bytes":
      return Uint8Array.fromBase64(v as string);
    default:
      return mapMembers(kind === "object" ? v as object : value, untagged);
  }
}

function mapMembers(value: object, map: (member: unknown) => unknown): object {
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, map(member)]));
}
