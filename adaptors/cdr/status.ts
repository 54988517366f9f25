// The view of the configuration in use.

import { messageOf } from "../../actors/errors.ts";
import { differences, type WantedStreams } from "./config/properties.ts";
import type { Writer } from "./streams/writer.ts";

type Writers = ReadonlyMap<string, Writer>;

/** What a reload would change, a line for each thing. */
export function pendingChanges(writers: Writers, readTable: () => WantedStreams): string[] {
  try {
    const { streams } = readTable();
    const removed = [...writers.keys()].filter((name) => !streams.has(name)).map((name) => `${name}: removed`);
    return [...streams].flatMap(([name, wanted]) => {
      const used = writers.get(name)?.parts.settings.attributes;
      if (used === undefined) return [`${name}: added`];
      return differences(used, wanted).map((attribute) => `${name}: ${attribute}=${wanted[attribute]}`);
    }).concat(removed);
  } catch (error) {
    return [`A reload would fail: ${messageOf(error)}`];
  }
}

export function streamStatuses(writers: Writers): Record<string, unknown> {
  return Object.fromEntries([...writers].map(([name, { trouble, backlog, current, parts }]) => [name, {
    operational: trouble === null,
    trouble,
    directory: parts.settings.directory,
    openFile: current?.file.path ?? null,
    recordsQueued: backlog.size,
    filesToArchive: parts.completer.archiver.size,
    attributes: parts.settings.attributes,
  }]));
}
