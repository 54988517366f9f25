import type { AdaptorDefinition } from "../../actors/definitions/adaptor.ts";
import type { Component } from "../../actors/definitions/component_id.ts";
import type { AnyProfileSpec } from "../../actors/definitions/profile_spec.ts";
import type { Alarms } from "../../actors/definitions/reporting.ts";
import type { ServiceDefinition } from "../../actors/definitions/service.ts";
import { messageOf } from "../../actors/errors.ts";
import type { ManagementStore, RecordChange } from "../../facilities/storage/management_store.ts";
import { SharedState } from "../../facilities/storage/sharing/shared_state.ts";
import type { Catalogue, Components } from "../catalogue.ts";
import type { DesiredUnit, Part, PartKind } from "../desired_state.ts";
import { Examiner } from "./examiner.ts";
import type { Export } from "./exports.ts";
import { fault } from "./files.ts";
import { loadEntry, overdue } from "./loading.ts";
import { includesPart, partKey, partLabel } from "./parts.ts";
import { UnitFolders } from "./unit_folders.ts";

/** Milliseconds that a unit's modules get to load. */
export const LOAD_DEADLINE = 10_000;

const RECORD_KIND = "unit";

export interface UnitOptions {
  readonly store: ManagementStore;
  /** What every namespace has installed. */
  readonly bundle: Components;
  /** Where units are unpacked. With none, no unit loads. */
  readonly unitsDirectory?: string;
  readonly unitLoadDeadline?: number;
}

type Outcome = { readonly exports: readonly Export[] } | { readonly failure: string; readonly alarm: string };

/** The code of one namespace's units. It keeps the catalogue as the desired state lists them. */
export class Units {
  /** The bundled components. */
  readonly builtIn: readonly Part[];
  readonly folders: UnitFolders;
  /** By digest. */
  readonly #outcomes = new Map<string, Outcome>();
  /** What an install has loaded, until its revision is stored. */
  #staged: { readonly digest: string; readonly exports: readonly Export[] } | null = null;
  #listed: readonly DesiredUnit[] = [];
  /** The digests of the list that it follows, from before they are unpacked. */
  #wanted: ReadonlySet<string> = new Set();
  #installed: readonly Export[] = [];
  #followed = false;
  #turn: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly namespace: string,
    private readonly catalogue: Catalogue,
    private readonly alarms: Alarms,
    private readonly options: UnitOptions,
  ) {
    const { adaptors = [], services = [], specs = [] } = options.bundle;
    const parts = (kind: PartKind, list: Iterable<Component>): Part[] => [...list].map(({ id }) => ({ kind, id }));
    this.builtIn = [
      ...parts("service", services),
      ...parts("adaptor", adaptors),
      ...parts("adaptor-type", new Set(adaptors.flatMap(({ type }) => type ?? []))),
      ...parts("profile-spec", specs),
    ];
    this.folders = new UnitFolders(options.unitsDirectory, namespace);
  }

  /** Why a listed unit is not loaded, or null if it is. */
  failureOf({ digest }: DesiredUnit): string | null {
    const outcome = this.#outcomes.get(digest);
    return outcome !== undefined && "failure" in outcome ? outcome.failure : null;
  }

  /** The unit that an installed definition came in, or undefined for a bundled one. */
  ownerOf(definition: Component): DesiredUnit | undefined {
    return this.#listed.find((unit) => this.#exportsOf(unit).some((each) => each.definition === definition));
  }

  /** The change that stores a unit's archive, or with null removes it. */
  record(digest: string, archive: string | null): RecordChange {
    return { op: "record", kind: RECORD_KIND, key: `${this.namespace}/${digest}`, value: archive && { archive } };
  }

  examiner(): Examiner {
    return new Examiner(this.#deadline);
  }

  /** Runs one install or uninstall at a time, and clears up after it however it ends. */
  inTurn<T>(work: () => Promise<T>): Promise<T> {
    const done = this.#turn.then(work).finally(() => {
      this.#staged = null;
      return this.folders.keepOnly((digest) => this.#wanted.has(digest));
    });
    this.#turn = done.catch(() => {});
    return done;
  }

  /** Loads an unpacked unit, for the revision that is about to list it. */
  async stage(unit: DesiredUnit): Promise<readonly Export[]> {
    this.#staged = { digest: unit.digest, exports: await this.#load(unit) };
    return this.#staged.exports;
  }

  /** Whether there is nothing to do to follow this list. */
  holds(units: readonly DesiredUnit[]): boolean {
    return this.#followed && this.#staged === null && JSON.stringify(units) === JSON.stringify(this.#listed);
  }

  /** Makes the catalogue hold these units' components. It does not reject for one that fails: that raises an alarm. */
  async follow(units: readonly DesiredUnit[]): Promise<void> {
    const wanted = this.#wanted = new Set(units.map(({ digest }) => digest));
    const gone = [...this.#outcomes.keys()].filter((digest) => !wanted.has(digest));
    const staged = this.#staged !== null && wanted.has(this.#staged.digest) ? this.#staged : null;
    if (staged !== null) {
      this.#staged = null;
      this.#settle(staged.digest, { exports: staged.exports });
    }
    const stored = units.filter(({ digest }) => !this.#outcomes.has(digest));
    await this.#restore(stored);
    for (const digest of gone) this.#settle(digest, null);
    this.#listed = units;
    if (staged !== null || gone.length + stored.length > 0) this.#shelve();
    // A crash in the middle of an install or an uninstall leaves a folder behind, as does another node's uninstall.
    if (!this.#followed || gone.length > 0) void this.inTurn(() => Promise.resolve());
    this.#followed = true;
  }

  get #deadline(): number {
    return this.options.unitLoadDeadline ?? LOAD_DEADLINE;
  }

  async #restore(units: readonly DesiredUnit[]): Promise<void> {
    const attempt = async (unit: DesiredUnit, work: () => Promise<unknown>): Promise<void> => {
      if (this.#outcomes.has(unit.digest)) return;
      await work().catch((error) => this.#fail(unit, messageOf(error)));
    };
    {
      await using examiner = this.examiner();
      for (const unit of units) await attempt(unit, () => this.#rehearse(examiner, unit));
    }
    for (const unit of units) {
      await attempt(unit, async () => this.#settle(unit.digest, { exports: await this.#load(unit) }));
    }
  }

  async #rehearse(examiner: Examiner, { digest, entry, components }: DesiredUnit): Promise<void> {
    const repeated = components.find((part) => includesPart(this.builtIn, part));
    if (repeated !== undefined) throw fault(`${partLabel(repeated)} is now built in`);
    const { kind, key } = this.record(digest, null);
    const { store } = this.options;
    const read = (): Promise<unknown> => store.readRecord(kind, key);
    const record = await (store instanceof SharedState ? store.patiently(read) : read()) as { archive: string } | null;
    if (record === null) throw fault("its code is not in the management store");
    await examiner.unpack(record.archive, digest, this.folders.of(digest));
    await examiner.rehearse(this.folders.of(digest), entry, []);
  }

  async #load({ digest, entry, components }: DesiredUnit): Promise<Export[]> {
    const late = Promise.withResolvers<never>();
    const timer = setTimeout(() => late.reject(overdue(entry, this.#deadline)), this.#deadline);
    const all = await Promise.race([loadEntry(this.folders.of(digest), entry), late.promise])
      .finally(() => clearTimeout(timer));
    return components.map((part) => {
      const found = all.find((each) => keyOfExport(each) === partKey(part));
      if (found === undefined) throw fault(`${entry} no longer exports ${partLabel(part)}`);
      return found;
    });
  }

  #fail({ name, digest }: DesiredUnit, failure: string): void {
    const message = `Unit ${name} does not load: ${failure}. Its tables are kept. ` +
      "Mend it with install -replace, or uninstall it";
    const alarm = this.alarms.raise({ type: "unit.failed", instance: name, level: "major", message });
    this.#settle(digest, { failure, alarm });
  }

  #settle(digest: string, outcome: Outcome | null): void {
    const before = this.#outcomes.get(digest);
    if (before !== undefined && "alarm" in before) this.alarms.clear(before.alarm);
    if (outcome === null) this.#outcomes.delete(digest);
    else this.#outcomes.set(digest, outcome);
  }

  #exportsOf({ digest }: DesiredUnit): readonly Export[] {
    const outcome = this.#outcomes.get(digest);
    return outcome !== undefined && "exports" in outcome ? outcome.exports : [];
  }

  /** Of a component that two versions of a unit share, the older one's definition stands. */
  #shelve(): void {
    const all = this.#listed.flatMap((unit) => this.#exportsOf(unit));
    const next = [...Map.groupBy(all, keyOfExport).values()].map(([first]) => first);
    this.catalogue.install(componentsOf(next), componentsOf(this.#installed));
    this.#installed = next;
  }
}

function keyOfExport({ kind, definition: { id } }: Export): string {
  return partKey({ kind, id });
}

function componentsOf(exports: readonly Export[]): Components {
  const of = <T>(kind: PartKind): T[] =>
    exports.filter((each) => each.kind === kind).map((each) => each.definition as T);
  return {
    adaptors: of<AdaptorDefinition>("adaptor"),
    services: of<ServiceDefinition>("service"),
    specs: of<AnyProfileSpec>("profile-spec"),
  };
}
