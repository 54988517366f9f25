// The driver takes much that it should not: it cuts a fraction off an int, wraps a bigint that is too large, and moves
// 30 February into March. So a value is checked here before the driver sees it.

import { Buffer } from "node:buffer";
import { isIP } from "node:net";
import cassandra from "cassandra-driver";
import type { CassandraValue } from "../api.ts";

const { BigDecimal, Duration, Integer, LocalDate, Long } = cassandra.types;

interface Scalar {
  /** What it takes, for a message. */
  readonly takes: string;
  /** The value for the driver, or undefined if it does not fit. */
  write(value: unknown): unknown;
  /** Plain data from the driver's value, or undefined if it has no such form. */
  read(value: never): CassandraValue | undefined;
}

const same = (value: CassandraValue): CassandraValue => value;
/** Milliseconds from 1970 to the last moment that a `Date` holds. */
const LAST_MOMENT = 8.64e15;

function wholeOf(value: unknown, bits: number | null): bigint | undefined {
  if (typeof value !== "bigint" && !Number.isSafeInteger(value)) return;
  const whole = BigInt(value as bigint | number);
  return bits === null || BigInt.asIntN(bits, whole) === whole ? whole : undefined;
}

function small(bits: number): Scalar {
  return {
    takes: `a whole number from ${-(2 ** (bits - 1))} to ${2 ** (bits - 1) - 1}`,
    write: (value) => wholeOf(value, bits) === undefined ? undefined : Number(value),
    read: same,
  };
}

function textual(takes: string, fits: (text: string) => boolean): Scalar {
  return { takes, write: (value) => typeof value === "string" && fits(value) ? value : undefined, read: String };
}

const LONG: Scalar = {
  takes: "a bigint of 64 bits, or a whole number that is exact",
  write: (value) => wholeOf(value, 64),
  read: same,
};

const UUID = textual("a UUID as text", (text) => /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(text));

const DECIMAL: Scalar = {
  takes: 'text such as "12.50", a bigint or a finite number',
  write(value) {
    if (!["string", "number", "bigint"].includes(typeof value)) return;
    const parts = /^(-?\d+)(?:\.(\d+))?(?:e([+-]?\d{1,9}))?$/i.exec(String(value));
    if (parts === null) return;
    const [, whole, fraction = "", exponent = "0"] = parts;
    const unscaled = Integer.fromString(BigInt(whole + fraction).toString());
    return new BigDecimal(unscaled as never, fraction.length - Number(exponent));
  },
  // The driver's own text drops a negative scale.
  read(value: cassandra.types.BigDecimal) {
    const bytes = BigDecimal.toBuffer(value);
    const scale = bytes.readInt32BE(0);
    const unscaled = BigInt.asIntN((bytes.length - 4) * 8, BigInt(`0x${bytes.toString("hex", 4)}`));
    if (scale === 0) return String(unscaled);
    if (scale < 0 || scale > 1000) return `${unscaled}e${-scale}`;
    const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, "0");
    return `${unscaled < 0n ? "-" : ""}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
  },
};

const INET: Scalar = {
  ...textual("an IP address as text", (text) => isIP(text) !== 0 && !text.includes("%")),
  // The driver's own text leaves groups out of some IPv6 addresses, such as 0:abc:0:abc::.
  read(value: cassandra.types.InetAddress) {
    const bytes = value.getBuffer();
    if (bytes.length === 4) return bytes.join(".");
    return new URL(`inet://[${bytes.toString("hex").match(/..../g)!.join(":")}]`).hostname.slice(1, -1);
  },
};

const DURATION: Scalar = {
  takes: "{ months, days, nanoseconds }, all whole",
  write(value) {
    const { months, days, nanoseconds, ...others } = Object(value) as Record<string, unknown>;
    const parts = [wholeOf(months, 32), wholeOf(days, 32), wholeOf(nanoseconds, 64)];
    if (parts.includes(undefined) || Object.keys(others).length > 0) return;
    return new Duration(Number(months), Number(days), Long.fromString(String(parts[2]))).toBuffer();
  },
  read: ({ months, days, nanoseconds }: { months: number; days: number; nanoseconds: object }) => (
    { months, days, nanoseconds: BigInt(String(nanoseconds)) }
  ),
};

/** By the name of the CQL type. */
export const SCALARS: Readonly<Record<string, Scalar>> = {
  text: textual("text with no lone surrogate", (text) => text.isWellFormed()),
  ascii: textual("ASCII text", (text) => /^\p{ASCII}*$/u.test(text)),
  boolean: { takes: "true or false", write: (value) => typeof value === "boolean" ? value : undefined, read: same },
  tinyint: small(8),
  smallint: small(16),
  int: small(32),
  bigint: LONG,
  counter: LONG,
  varint: { takes: "a bigint, or a whole number that is exact", write: (value) => wholeOf(value, null), read: same },
  float: {
    takes: "a number that 32 bits can hold",
    write: (value) =>
      typeof value === "number" && Number.isFinite(Math.fround(value)) === Number.isFinite(value) ? value : undefined,
    read: same,
  },
  double: { takes: "a number", write: (value) => typeof value === "number" ? value : undefined, read: same },
  decimal: DECIMAL,
  blob: {
    takes: "a Uint8Array",
    write: (value) => value instanceof Uint8Array ? Buffer.from(value) : undefined,
    read: (value: Buffer) => new Uint8Array(value),
  },
  uuid: UUID,
  timeuuid: UUID,
  inet: INET,
  timestamp: {
    takes: "whole milliseconds since 1970",
    write: (value) => Math.abs(Number(wholeOf(value, 64))) <= LAST_MOMENT ? BigInt(value as number) : undefined,
    read: (value: Date) => Number.isNaN(value.getTime()) ? undefined : value.getTime(),
  },
  date: textual(
    'a day such as "2030-12-31"',
    (text) => /^\d{4}-\d\d-\d\d$/.test(text) && String(LocalDate.fromString(text)) === text,
  ),
  time: textual(
    'a time of day such as "23:59:59.5"',
    (text) => /^([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{1,9})?$/.test(text),
  ),
  duration: DURATION,
};
