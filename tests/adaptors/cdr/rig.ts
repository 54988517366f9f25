// The real adaptor on real files, with a virtual clock.

import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CdrAdaptor, type CdrProvider, cdrSchema, CdrStreamSpec } from "ceratops/cdr";
import { CdrFile } from "../../../adaptors/cdr/tools/mod.ts";
import type { ManagedTable } from "../../../facilities/profiles/managed_table.ts";
import { TestBed } from "../../../facilities/testing/test_runtime.ts";
import { NodeInfo } from "../../../facilities/this_node.ts";
import { eventually } from "../../support/eventually.ts";
import { tempDir } from "../../support/temp_dir.ts";

export const TABLE = "CdrStreamConfiguration";
/** A text stream whose files hold just their records, and are named in order. */
export const PLAIN = { CdrFileType: "Text", Header: false, Footer: false, FilenamePattern: "%M_%s.log" };

export const Charge = cdrSchema(`
  syntax = "proto2";
  package test;
  message Charge { required string id = 1; optional uint64 amount = 2; }
`).message("test.Charge");

export function linesIn(path: string) {
  return readFileSync(path, "latin1").split("\n").slice(0, -1);
}

/** The ids of a binary file's records. It throws unless the file is whole. */
export async function idsIn(path: string) {
  const file = new CdrFile(path);
  const ids = await Array.fromAsync(file, ({ value }) => (value.id ?? value.text) as string);
  if (file.header === null || !file.hasFooter) throw new Error(`${path} lacks its header or its footer`);
  return ids;
}

/** Replaces a method of every open file until it is disposed of. */
export function faultyDisk(
  method: "write" | "syncData" | "sync" | "truncate",
  replacement: (real: (bytes?: Uint8Array) => Promise<unknown>, bytes: Uint8Array) => Promise<unknown>,
) {
  const prototype = Deno.FsFile.prototype as unknown as Record<string, (bytes: Uint8Array) => Promise<unknown>>;
  const real = prototype[method];
  prototype[method] = function (bytes) {
    return replacement((given = bytes) => real.call(this, given), bytes);
  };
  const mend = () => void (prototype[method] = real);
  return { mend, [Symbol.dispose]: mend };
}

/** A disk that takes so many bytes more. */
export function fullDisk(room = 0) {
  return faultyDisk("write", (write, bytes) => {
    if (room === 0) return Promise.reject(new Error("No space left on device (os error 28)"));
    const part = bytes.subarray(0, room);
    room -= part.length;
    return write(part);
  });
}

export class Rig implements AsyncDisposable {
  readonly dir: string;
  table!: ManagedTable<Record<string, unknown>, unknown>;

  private constructor(readonly bed: TestBed, readonly dataDir: string, private readonly folder: Disposable | null) {
    this.dir = join(dataDir, "cdr");
  }

  /** With an inactive entity `cdr`, whose default stream is `main` unless the properties say otherwise. */
  static async create(streams: object = { main: {} }, properties = {}, { nodeId = 101, dataDir = "" } = {}) {
    const folder = dataDir === "" ? tempDir() : null;
    const bed = await TestBed.start({ allowErrors: true, seed: nodeId });
    const rig = new Rig(bed, Deno.realPathSync(folder?.path ?? dataDir), folder);
    const { facilities, adaptors } = bed.platform.runtime;
    facilities.add(new NodeInfo(nodeId, rig.dataDir, "host.example"));
    rig.table = await bed.createTable(CdrStreamSpec, TABLE, streams as never) as never;
    adaptors.create("cdr", CdrAdaptor, { DefaultStream: "main", ...properties });
    adaptors.bind("cdr", "cdr");
    return rig;
  }

  static async start(...args: Parameters<typeof Rig.create>) {
    const rig = await Rig.create(...args);
    await rig.activate();
    return rig;
  }

  get entity() {
    return this.bed.platform.runtime.adaptors.get("cdr");
  }

  /** As a transaction that commits at once sees it. */
  get cdr() {
    return this.entity.host.adaptor.provider(
      { onCommit: (effect: () => void) => effect(), onRollback() {} } as never,
    ) as CdrProvider;
  }

  get usage() {
    return this.bed.platform.usage.of({ kind: "adaptor", entity: "cdr" }).read() as Record<string, number>;
  }

  status() {
    return this.entity.host.adaptor.status!() as {
      pendingChanges: string[];
      streams: Record<string, { openFile: string | null; attributes: Record<string, unknown> }>;
    };
  }

  async activate() {
    await this.bed.platform.runtime.adaptors.activate("cdr");
    if (this.entity.state === "failed") throw this.entity.failure;
  }

  async deactivate() {
    if (this.entity.enabled) await this.bed.platform.runtime.adaptors.deactivate("cdr");
    await this.until(() => this.entity.state === "inactive");
  }

  reload(properties = {}) {
    return this.entity.update(properties);
  }

  /** Waits for real I/O, while the clock stands. */
  until(condition: () => unknown) {
    return eventually(async () => {
      await this.bed.settle();
      if (!condition()) throw new Error(`It never holds that ${condition}. Files: ${this.files()}`);
    });
  }

  alarms() {
    return this.bed.alarms().map(({ type, instance }) => `${type} ${instance}`);
  }

  files(folder = "") {
    const path = join(this.dir, folder);
    return existsSync(path) ? readdirSync(path).sort() : [];
  }

  completed() {
    return this.files().filter((name) => !name.startsWith(".") && !name.endsWith(".tmp"));
  }

  path(name: string) {
    return join(this.dir, name);
  }

  /** The lines of each completed text file. */
  lines() {
    return Object.fromEntries(this.completed().map((name) => [name, linesIn(this.path(name))]));
  }

  /** The ids in all completed binary files. */
  async ids() {
    return (await Promise.all(this.completed().map((name) => idsIn(this.path(name))))).flat();
  }

  plant(name: string, content: string | Uint8Array) {
    mkdirSync(this.dir, { recursive: true });
    writeFileSync(this.path(name), content);
  }

  /** A shell script in cdr-bin, which runs in the data directory. */
  script(name: string, body: string) {
    const path = join(this.dataDir, "cdr-bin", name);
    mkdirSync(join(this.dataDir, "cdr-bin"), { recursive: true });
    writeFileSync(path, `#!/bin/sh\ncd "$(dirname "$0")/.."\n${body}\n`);
    chmodSync(path, 0o755);
  }

  /** The lines of a file that a script writes. */
  noted(name = "archived") {
    const path = join(this.dataDir, name);
    return existsSync(path) ? linesIn(path) : [];
  }

  async [Symbol.asyncDispose]() {
    if (this.entity.enabled) await this.bed.platform.runtime.adaptors.deactivate("cdr");
    this.entity.host.endActivities();
    await this.deactivate();
    await this.bed.stop();
    this.folder?.[Symbol.dispose]();
  }
}
