import { Buffer } from "node:buffer";
import { createReadStream, existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { CeratopsError, messageOf } from "../../actors/errors.ts";
import { printable } from "../../facilities/tracing/trace_line.ts";
import { returnToCaller } from "../caller_folder.ts";
import { standardOutput } from "../console/output.ts";
import { flagLines, readFlags } from "../flags.ts";
import { MOST_BYTES } from "./document_file.ts";
import { formatted, generate } from "./generate.ts";
import { FIRST_LINE } from "./module_text.ts";

const FLAGS = {
  "out": { value: "file", short: "o", help: "The module to write, in place of standard output", parse: String },
  "check": { help: "Write nothing, and fail if that module is out of date", parse: () => true },
  "base-path": {
    value: "path",
    help: "Where the operations are served, in place of the first server's path",
    parse(text: string): string {
      if (/^\/[^?#{}]*$/.test(text)) return text.replace(/\/+$/, "");
      throw new Error(`must be a path such as /v1, not ${JSON.stringify(text)}`);
    },
  },
  "omit": {
    value: "operations",
    help: 'Leave these out: ids or as in "POST /pets", with commas between them',
    parse: (text: string) => text.split(",").map((name) => name.trim()).filter((name) => name !== ""),
  },
  "security-by-service": { help: "Accept security schemes, which the service must then enforce", parse: () => true },
};

const HELP = [
  "Usage: deno task openapi <document> [flags]",
  "",
  "Writes the TypeScript module of an OpenAPI 3.0 or 3.1 document, in JSON or YAML.",
  "",
  ...flagLines(FLAGS),
].join("\n");

/** Writes the module of an OpenAPI document. */
export async function main(args: string[]): Promise<number> {
  returnToCaller();
  const output = standardOutput();
  const at = args.findIndex((arg, index) =>
    !arg.startsWith("-") && !/^(?:-o|--out|--base-path|--omit)$/.test(args[index - 1])
  );
  const flags = readFlags("openapi", FLAGS, args.filter((_, index) => index !== at), () => undefined);
  if (flags === null) {
    await output.write(HELP + "\n");
    return 0;
  }
  if (at < 0) throw new CeratopsError("invalid", "Cannot run openapi: name the document, as in openapi pets.yaml");
  const { out, check, omit, "base-path": basePath, "security-by-service": securityByService } = flags;
  if (check && out === undefined) throw new CeratopsError("invalid", "Cannot run openapi: --check needs --out");

  const { text, notes } = generate(args[at], await bytesOf(args[at]), { basePath, omit, securityByService });
  for (const note of notes) output.remark(`Note: ${printable(note)}\n`);
  if (out === undefined) await output.write(await formatted(text, "."));
  else await save(out, text, check === true);
  return 0;
}

async function bytesOf(path: string): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  try {
    for await (const chunk of createReadStream(path, { end: MOST_BYTES })) chunks.push(chunk);
  } catch (error) {
    const cause = /^https?:\/\//.test(path) ? "nothing is fetched. Save it as a file" : messageOf(error);
    throw new CeratopsError("not-found", `Cannot read ${path}: ${cause}`);
  }
  const bytes = Buffer.concat(chunks);
  if (bytes.length > MOST_BYTES) throw new CeratopsError("invalid", `Cannot read ${path}: it is larger than 4 MiB`);
  return new Uint8Array(bytes);
}

async function save(path: string, text: string, checkOnly: boolean): Promise<void> {
  const draft = `${path}.${Deno.pid}.tmp`;
  try {
    // A checkout may have changed the ends of its lines.
    const old = existsSync(path) ? readFileSync(path, "utf8").replace(/^\ufeff/, "").replaceAll("\r\n", "\n") : "";
    if (old !== "" && !old.startsWith(FIRST_LINE)) throw new Error("this command did not write it. Name another file");
    if (checkOnly && old === "") throw new Error("it is not there. Run the command without --check");
    mkdirSync(dirname(path), { recursive: true });
    const module = await formatted(text, dirname(path));
    if (module === old) return;
    if (checkOnly) throw new Error("it is out of date. Run the command without --check");
    writeFileSync(draft, module);
    renameSync(draft, path);
  } catch (error) {
    if (existsSync(draft)) rmSync(draft);
    throw new CeratopsError("conflict", `Cannot ${checkOnly ? "accept" : "write"} ${path}: ${messageOf(error)}`);
  }
}
