import { access, constants } from "node:fs/promises";
import { CeratopsError, messageOf } from "../../../actors/errors.ts";
import type { NodeInfo } from "../../../facilities/this_node.ts";
import { type ArchiveCommand, readCommand } from "./archive_command.ts";
import { type Charset, charsetNamed } from "./charsets.ts";
import { expand } from "./expansion.ts";
import { completedNames, type FileFacts, TemporaryNames } from "./file_names.ts";
import { PermittedPaths } from "./permitted_paths.ts";
import { type CdrProperties, differences, type WantedStreams } from "./properties.ts";
import type { StreamAttributes } from "./stream_spec.ts";

/** Records name people. An operator who opens a directory to its group lets that group read the files. */
export const DIRECTORY_MODE = 0o700;
export const FILE_MODE = 0o640;

/** A stream's attributes, checked against this node and ready for use. */
export interface StreamSettings {
  readonly name: string;
  readonly attributes: StreamAttributes;
  /** A real, absolute path. */
  readonly directory: string;
  readonly temporary: TemporaryNames;
  completedName(facts: FileFacts): string;
  readonly charset: Charset;
  readonly command: ArchiveCommand | null;
}

async function checked<T>(stream: string, attribute: keyof StreamAttributes, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (cause) {
    throw new CeratopsError("invalid", `${attribute} of stream ${stream}: ${messageOf(cause)}`, { cause });
  }
}

/** Checks every stream, and only then creates their directories. */
export async function settingsOf(
  { streams }: WantedStreams,
  properties: CdrProperties,
  node: NodeInfo,
): Promise<StreamSettings[]> {
  const outputs = new PermittedPaths("PermittedOutputDirectories", properties.PermittedOutputDirectories, node);
  const commands = new PermittedPaths("PermittedCommandDirectories", properties.PermittedCommandDirectories, node);
  const all: StreamSettings[] = [];
  for (const [name, attributes] of streams) {
    const read = <T>(attribute: keyof StreamAttributes, work: (text: string) => T | Promise<T>): Promise<T> =>
      checked(name, attribute, () => work(String(attributes[attribute]).trim()));
    const directory = await read("OutputDirectoryName", (text) => {
      if (text === "") throw new CeratopsError("invalid", "it cannot be empty");
      return outputs.admit(expand(text, node));
    });
    const temporary = await read("TempFilePrefix", (text) => {
      const names = new TemporaryNames(text, name, node);
      const twin = all.find((other) => other.directory === directory && other.temporary.stem === names.stem);
      if (twin === undefined) return names;
      throw new CeratopsError("invalid", `stream ${twin.name} has the same temporary files, ${names.stem}*.tmp`);
    });
    all.push({
      name,
      attributes,
      directory,
      temporary,
      completedName: await read("FilenamePattern", (text) => completedNames(text, name, node)),
      charset: await read("Charset", charsetNamed),
      command: await read("ArchiveCommand", (text) => readCommand(text, node, commands)),
    });
  }
  for (const { name, directory } of all) {
    await checked(name, "OutputDirectoryName", async () => {
      await Deno.mkdir(directory, { recursive: true, mode: DIRECTORY_MODE });
      await access(directory, constants.W_OK);
    });
  }
  return all;
}

export function sameSettings(a: StreamSettings, b: StreamSettings): boolean {
  return differences(a.attributes, b.attributes).length === 0 && a.directory === b.directory &&
    a.command?.program === b.command?.program;
}
