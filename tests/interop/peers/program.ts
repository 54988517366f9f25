import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { eventually } from "../../support/eventually.ts";
import { Subprocess } from "../../support/node_process.ts";
import { findProgram, type Program } from "../../support/programs.ts";

export function launch(program: Program, args: readonly (string | number)[]): Subprocess {
  return new Subprocess(args.map(String), { command: [findProgram(program)!] });
}

/** Waits for a program to open its port. It asks Linux, since a peer would take a probe for traffic. */
export function listening(process: Subprocess, transport: "udp" | "tcp", port: number): Promise<void> {
  const hex = port.toString(16).toUpperCase().padStart(4, "0");
  const row = new RegExp(`^ *\\d+: \\w+:${hex} \\w+:0000 ${transport === "tcp" ? "0A" : "07"} `, "m");
  return eventually(() => {
    const isOpen = [transport, `${transport}6`].some((table) => hasRow(table, row));
    assert.ok(isOpen, `Nothing listens on ${port}/${transport}:\n${process.stdout}${process.stderr}`);
  });
}

/** Linux lists TCP's listeners first, and searches at length for the connections, so this reads no further than it must. */
function hasRow(table: string, row: RegExp): boolean {
  const path = `/proc/net/${table}`;
  if (!existsSync(path)) return false;
  using file = Deno.openSync(path);
  const [piece, decoder] = [new Uint8Array(128), new TextDecoder()];
  for (let text = "", size; (size = file.readSync(piece)) !== null;) {
    text = text.slice(-256) + decoder.decode(piece.subarray(0, size));
    if (row.test(text)) return true;
    if (table.startsWith("tcp") && /: \w+:\w+ \w+:\w+ 0[^A] /.test(text)) break;
  }
  return false;
}
