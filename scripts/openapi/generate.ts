import { CeratopsError } from "../../actors/errors.ts";
import { describe, type OpenApiOptions } from "../../adaptors/rest/openapi/document/description.ts";
import { DocumentFault, pointerOf, type Remark } from "../../adaptors/rest/openapi/document/place.ts";
import { wiring } from "../../adaptors/rest/openapi/open_api.ts";
import { FileFault } from "../../management/alarms/files/file_fault.ts";
import { type DocumentFile, readDocument } from "./document_file.ts";
import { moduleText } from "./module_text.ts";

export interface Generated {
  /** Not yet formatted. */
  readonly text: string;
  /** A line for each thing in the document that has no effect. */
  readonly notes: readonly string[];
}

/** The module for the bytes of a document. */
export function generate(name: string, bytes: Uint8Array, options: OpenApiOptions): Generated {
  let file: DocumentFile;
  const placed = ({ keys, text }: Remark): string =>
    `${name}:${file.lineOf(keys)}: ${keys.length > 0 ? `at ${pointerOf(keys)}, ` : ""}${text}`;
  try {
    file = readDocument(bytes);
    const api = describe(file.value, options);
    // A node compiles an operation when it first uses it, which is too late to find a fault.
    const wire = wiring(api);
    for (const operation of api.operations) {
      try {
        wire(operation);
      } catch (error) {
        if (error instanceof DocumentFault) throw error;
        operation.place.refuse(`its schemas cannot be compiled: ${(error as Error).message}`);
      }
    }
    return { text: moduleText(file.value, options, api), notes: api.notes.map(placed) };
  } catch (error) {
    if (error instanceof FileFault) {
      throw new CeratopsError("invalid", `Cannot read ${name}:${error.line}: ${error.message}`);
    }
    throw error instanceof DocumentFault ? new CeratopsError("invalid", `Cannot use ${placed(error.remark)}`) : error;
  }
}

/** The text as `deno fmt` leaves it, with the settings that hold in a folder. */
export async function formatted(text: string, folder: string): Promise<string> {
  const child = new Deno.Command(Deno.execPath(), {
    args: ["fmt", "--ext", "ts", "-"],
    cwd: folder,
    env: { NO_COLOR: "1" },
    stdin: "piped",
    stdout: "piped",
    stderr: "piped",
  }).spawn();
  // If it ends before it has read all, its own complaint is the better one.
  const written = new Blob([text]).stream().pipeTo(child.stdin).catch(() => {});
  const [{ success, stdout, stderr }] = await Promise.all([child.output(), written]);
  if (success) return new TextDecoder().decode(stdout);
  throw new CeratopsError("conflict", `Cannot format the module: ${new TextDecoder().decode(stderr).trim()}`);
}
