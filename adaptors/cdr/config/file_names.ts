import { CeratopsError } from "../../../actors/errors.ts";
import type { NodeInfo } from "../../../facilities/this_node.ts";
import { expand } from "./expansion.ts";

/** Bytes. Of the 255 that a file system allows, the rest is for a claim's marks and a number that tells twins apart. */
const LONGEST_NAME = 230;
const LATEST_TIME = 9_999_999_999_999;

/** What the name of a completed file can tell. Times are milliseconds since 1970. */
export interface FileFacts {
  readonly created: number;
  readonly completed: number;
  readonly sequence: number;
}

function safe(stream: string): string {
  return stream.replace(/[^\w.-]/gu, "_");
}

/** yyyyMMddHHmmss, in the node's time zone. */
function digitsOf(time: number): string {
  const local = new Date(time - new Date(time).getTimezoneOffset() * 60_000);
  return local.toISOString().replace(/\D/g, "").slice(0, 14);
}

function checkName(name: string): void {
  const refuse = (why: string): never => {
    throw new CeratopsError("invalid", `it gives the file name ${JSON.stringify(name)}, which ${why}`);
  };
  if (/[/\\]/.test(name)) refuse("has a directory in it. Set that in OutputDirectoryName");
  if (/^\.{0,2}$|\p{Cc}/u.test(name)) refuse("no file can have");
  if (new TextEncoder().encode(name).length > LONGEST_NAME) refuse(`is longer than ${LONGEST_NAME} bytes`);
}

/** Reads a `FilenamePattern`. */
export function completedNames(pattern: string, stream: string, node: NodeInfo): (facts: FileFacts) => string {
  const expanded = expand(pattern, node, (value) => value.replaceAll("%", "%%"));
  const nameOf = ({ created, completed, sequence }: FileFacts): string => {
    const values: Record<string, string | number> = {
      "%%": "%",
      "%t": completed,
      "%T": created,
      "%s": sequence,
      "%d": digitsOf(completed),
      "%D": digitsOf(created),
      "%n": node.id,
      "%M": safe(stream),
    };
    return expanded.replace(/%.?/gs, (specifier) => {
      if (specifier in values) return String(values[specifier]);
      const known = Object.keys(values).join(" ");
      throw new CeratopsError("invalid", `${specifier} is not a specifier. The specifiers are: ${known}`);
    });
  };
  const longest = nameOf({ created: LATEST_TIME, completed: LATEST_TIME, sequence: 999_999_999 });
  checkName(longest);
  if (longest.startsWith(".")) {
    throw new CeratopsError(
      "invalid",
      "a completed file cannot begin with a dot, since hidden files are not collected",
    );
  }
  if (!/\.(tmp|claim)$/.test(longest)) return nameOf;
  throw new CeratopsError("invalid", "a completed file cannot end in .tmp or .claim, which mark unfinished work");
}

/** The names of one stream's open files on one node. Each holds its time of creation, which recovery needs. */
export class TemporaryNames {
  /** No other node's names begin with it. */
  readonly stem: string;

  constructor(prefix: string, stream: string, node: NodeInfo) {
    this.stem = `${expand(prefix, node)}${node.id}_${safe(stream)}_`;
    checkName(this.make(LATEST_TIME, 0));
  }

  /** `random` is from 0 up to 1. */
  make(created: number, random: number): string {
    return `${this.stem}${created}${String(Math.floor(random * 1e6)).padStart(6, "0")}.tmp`;
  }

  owns(name: string): boolean {
    return name.startsWith(this.stem) && /^\d+\.tmp$/.test(name.slice(this.stem.length));
  }

  /** Null if the name does not tell. */
  createdOf(name: string): number | null {
    const [, time] = /^(\d{13})\d{6}\.tmp$/.exec(name.slice(this.stem.length)) ?? [];
    return time === undefined ? null : Number(time);
  }
}
