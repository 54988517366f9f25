import { basename, join } from "node:path";
import { messageOf } from "../../../actors/errors.ts";
import { RECORD_TAG } from "../format/layout.ts";
import type { WholeRecords } from "../format/whole_records.ts";
import { Claim } from "./claim.ts";
import { binaryFormat, type FileFormat, textFormat } from "./file_format.ts";
import type { StreamParts } from "./stream_parts.ts";
import { TemporaryFile } from "./temporary_file.ts";

/** The most bytes after the last whole record that are thrown away. More could hide records behind a false length. */
const LONGEST_TORN = 4096;

async function firstChunk(file: TemporaryFile, from: number): Promise<Uint8Array> {
  return (await file.read(from).next()).value ?? new Uint8Array();
}

/** The content tells the format, since the profile may have changed since the file was opened. */
async function examine(file: TemporaryFile, { settings, header }: StreamParts): Promise<[FileFormat, WholeRecords]> {
  const binary = binaryFormat(settings, header);
  const whole = await binary.scan(file.read());
  const hasTornHeader = async (): Promise<boolean> => (await firstChunk(file, 0))[0] === RECORD_TAG;
  if (whole.end > 0 || (settings.attributes.CdrFileType === "Binary" && await hasTornHeader())) return [binary, whole];
  const text = textFormat(settings);
  return [text, await text.scan(file.read())];
}

/** Damage that a crash does not explain may have good records behind it, so it is kept for someone to look at. */
async function keepDamage(file: TemporaryFile, format: FileFormat, end: number, parts: StreamParts): Promise<void> {
  const rest = await firstChunk(file, end);
  const isBlank = rest.length === file.size - end && rest.every((byte) => byte === 0);
  if (isBlank || (file.size - end <= LONGEST_TORN && format.isTorn(rest, end))) return;
  const kept = join(parts.settings.directory, `.${basename(file.path, ".tmp")}.damaged`);
  await file.copyTo(kept, end);
  const message = `${file.path} is damaged from offset ${end}. What follows is kept in ${kept}, and may hold records`;
  parts.context.trace.warning("{}", message);
  parts.reports.raise("dropped", parts.settings.name, message);
}

async function recoverFile(name: string, parts: StreamParts): Promise<void> {
  const { context, settings, completer } = parts;
  using file = await TemporaryFile.adopt(join(settings.directory, name));
  if (file === null) return;
  const [format, { end, cdrs, hasFooter }] = await examine(file, parts);
  const cut = file.size - end;
  if (cut > 0) await keepDamage(file, format, end, parts);
  if (cdrs === 0) return await Deno.remove(file.path);
  const encoder = format.encoder();
  if (!hasFooter) encoder.footer(context.now());
  await file.truncate(end);
  await file.append(encoder.take(), true);
  const path = await completer.complete(file, settings.temporary.createdOf(name) ?? context.now(), settings);
  context.trace.info("Recovered {} records from {} as {}, less {} bytes at its end", cdrs, name, path, cut);
}

/**
 * Finishes what this node has left of a stream: it completes the temporary files that nobody is writing, and queues the
 * completed ones that were never archived. It returns false, with an alarm, if something must be tried again.
 */
export async function recover(parts: StreamParts, about: string): Promise<boolean> {
  const { context, reports, completer, settings } = parts;
  const { directory, temporary } = settings;
  let recovered = true;
  const fail = (what: string, error: unknown): void => {
    const message = `Cannot recover ${what}: ${messageOf(error)}`;
    recovered = false;
    context.trace.warning("{}", message);
    reports.raise("writeFailure", about, message);
  };
  const names: string[] = [];
  try {
    for await (const { name, isFile } of Deno.readDir(directory)) {
      if (isFile && (name.startsWith(".") || temporary.owns(name))) names.push(name);
    }
  } catch (error) {
    const isGone = error instanceof Deno.errors.NotFound || error instanceof Deno.errors.NotADirectory;
    if (!isGone) fail(`the files in ${directory}`, error);
  }
  for (const name of names.sort()) {
    try {
      const claim = await Claim.adopt(directory, name, temporary.stem);
      if (claim !== null) await completer.resume(claim, settings);
      else if (temporary.owns(name)) await recoverFile(name, parts);
    } catch (error) {
      fail(join(directory, name), error);
    }
  }
  if (recovered) reports.clear("writeFailure", about);
  return recovered;
}
