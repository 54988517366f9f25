import type { Tracer } from "../../actors/definitions/reporting.ts";
import { CeratopsError, messageOf } from "../../actors/errors.ts";
import type { Runtime } from "../../actors/runtime.ts";
import type { Clock } from "../../actors/time/clock.ts";
import { CallbackTimeout } from "../../actors/time/timer_wheel.ts";
import { type Entitlement, Entitlements, type LicensedFunction } from "../../facilities/licences/licensed.ts";
import type { Platform } from "../../facilities/platform.ts";
import type { ManagementStore, RecordChange } from "../../facilities/storage/management_store.ts";
import { RecordTopic, type WriteRecords } from "../../facilities/storage/sharing/record_topic.ts";
import type { SharedState } from "../../facilities/storage/sharing/shared_state.ts";
import { Accounting, STATISTICS } from "./accounting.ts";
import { LicenceAuditLog } from "./audit_log.ts";
import { exchangeRates } from "./cluster_rates.ts";
import { ExpiryAlarms } from "./expiry_alarms.ts";
import { checkLicence, type Licence } from "./licence_file.ts";
import { bestFor, infoLine, statusOf, type Wanted, whyUnlicensed } from "./validity.ts";

export const LICENCES = { kind: "subsystem", name: "licenses" } as const;
/** Milliseconds over which a rate is measured, and between two entries of usage in the audit log. */
export const SAMPLE_PERIOD = 10_000;
export const AUDIT_PERIOD = 600_000;

const KIND = "license";

/** What licensing needs of its node. */
export interface LicensedNode {
  readonly id: number;
  readonly clock: Clock;
  readonly store: ManagementStore;
  readonly shared: SharedState | null;
  /** The default namespace's. It has the alarms and the statistics. */
  readonly platform: Platform;
  readonly namespaces: ReadonlyMap<string, { readonly platform: Platform }>;
}

/** A node's licences, which hold in every namespace. Until it has one, it sets no timer and stores nothing. */
export class Licensing {
  installed: readonly Licence[] = [];
  readonly audit: LicenceAuditLog;
  readonly #trace: Tracer;
  readonly #accounting: Accounting;
  readonly #expiry: ExpiryAlarms;
  /** What the audit log last said of the licences in this run. */
  #logged: string | null = null;
  #loggedMembers: string | null = null;
  #loaded = false;
  /** When the sample began, on the clock that never steps, and the audit period, on both clocks. */
  #since: { sample: number; period: number; time: number } | null = null;
  #stopped = false;
  /** The licences and their audit log. */
  readonly #topic: RecordTopic;
  #sampled: Promise<unknown> = Promise.resolve();
  readonly #tick = new CallbackTimeout(() => this.#sample());

  constructor(private readonly node: LicensedNode) {
    const { tracing, alarms, usage } = node.platform;
    usage.declare(LICENCES, STATISTICS, { defaultIsTotal: true });
    this.audit = new LicenceAuditLog(node.store, node.clock, node.id);
    this.#topic = new RecordTopic(node.store, "licences", { load: () => this.#read(), eager: true });
    this.#trace = tracing.tracer(LICENCES);
    this.#accounting = new Accounting(alarms.of(LICENCES), usage.of(LICENCES), (wanted) => this.licenceFor(wanted));
    this.#expiry = new ExpiryAlarms(alarms.of(LICENCES));
  }

  /** Has a runtime ask here before it activates a component with a licensed function. */
  govern(runtime: Runtime): void {
    runtime.facilities.obtain(Entitlements).admit = (wanted) => this.#admit(wanted);
  }

  /** Takes up the stored licences. */
  load(): Promise<void> {
    return this.#topic.change(async (write) => {
      if (this.installed.length > 0) await this.#become(write, this.installed);
    });
  }

  licenceFor(wanted: Wanted): Licence | null {
    return bestFor(wanted, this.installed, this.node.clock.now());
  }

  install(licence: Licence): Promise<void> {
    const { serial } = licence;
    return this.#topic.change((write) => {
      if (this.installed.some((each) => each.serial === serial)) {
        throw new CeratopsError(
          "conflict",
          `Cannot install licence ${serial}: one with that serial is installed. See it with: listlicenses`,
        );
      }
      const all = [...this.installed, licence].sort((a, b) => a.serial < b.serial ? -1 : 1);
      return this.#become(write, all, [{ op: "record", kind: KIND, key: serial, value: licence }]);
    });
  }

  uninstall(serial: string): Promise<void> {
    return this.#topic.change((write) => {
      const rest = this.installed.filter((each) => each.serial !== serial);
      if (rest.length === this.installed.length) {
        throw new CeratopsError(
          "not-found",
          `No licence ${JSON.stringify(serial)} is installed. List them with: listlicenses`,
        );
      }
      return this.#become(write, rest, [{ op: "record", kind: KIND, key: serial, value: null }]);
    });
  }

  /** Logs the usage of the period so far, and measures no more. */
  async stop(): Promise<void> {
    if (this.#stopped) return;
    this.#stopped = true;
    this.node.platform.runtime.kernel.wheel.cancel(this.#tick);
    if (this.#since !== null) this.#sample();
    await this.#sampled;
  }

  #admit(wanted: Required<LicensedFunction>): Entitlement {
    const licence = (): Licence | null => this.licenceFor(wanted);
    if (licence() === null) {
      throw new CeratopsError("conflict", whyUnlicensed(wanted, this.installed, this.node.clock.now()));
    }
    const account = this.#accounting.accountOf(wanted);
    return {
      get licensed(): boolean {
        return licence() !== null;
      },
      get capacity(): number {
        return licence()?.capacity ?? 0;
      },
      get hardLimited(): boolean {
        return licence()?.hardLimited ?? false;
      },
      get overCapacity(): boolean {
        return account.overCapacity;
      },
    };
  }

  /** Reads the stored licences, and checks their signatures again. */
  async #read(): Promise<void> {
    const stored: Licence[] = [];
    for (const { key, value } of await this.node.store.listRecords(KIND)) {
      await checkLicence(`Cannot use the stored licence ${key}`, value)
        .then((licence) => stored.push(licence), (error) => this.#trace.warning("{}", messageOf(error)));
    }
    const changed = JSON.stringify(stored) !== JSON.stringify(this.installed);
    // The node that changed them has logged that.
    if (changed && this.#loaded) this.#logged = this.#describe(stored);
    if (changed) this.#takeUp(stored);
    this.#loaded = true;
  }

  #describe(licences: readonly Licence[]): string {
    const now = this.node.clock.now();
    const lines = licences.map((each) => infoLine(each, statusOf(each, licences, now) === "valid"));
    return [`INSTALLED_LICENSES ${licences.length}`, ...lines].join("\n");
  }

  /** Takes up a set of licences, once the audit log says how each stands, and which nodes share them. */
  async #become(
    write: WriteRecords,
    licences: readonly Licence[],
    changes: readonly RecordChange[] = [],
  ): Promise<void> {
    const { id, shared } = this.node;
    const ids = shared?.members.all.map((each) => each.id) ?? [id];
    const [members, text] = [`CLUSTER_MEMBERS_CHANGED [${ids.join()}]`, this.#describe(licences)];
    const texts = [
      ...members !== this.#loggedMembers && (this.#logged === null || id === ids[0]) ? [members] : [],
      ...text === this.#logged ? [] : [text],
    ];
    if (texts.length > 0) await write([...changes, ...await this.audit.changesFor(texts)]);
    [this.#loggedMembers, this.#logged] = [members, text];
    this.#takeUp(licences);
  }

  #takeUp(licences: readonly Licence[]): void {
    const { clock, platform } = this.node;
    const now = clock.now();
    this.installed = licences;
    this.#expiry.review(licences, now);
    if (this.#since !== null || this.#stopped) return;
    this.#since = { sample: clock.elapsed(), period: clock.elapsed(), time: now };
    platform.runtime.kernel.wheel.arm(this.#tick, SAMPLE_PERIOD);
  }

  #sample(): void {
    const { clock, platform, namespaces, shared } = this.node;
    const since = this.#since!;
    const [elapsed, now] = [clock.elapsed(), clock.now()];
    if (!this.#stopped) platform.runtime.kernel.wheel.arm(this.#tick, SAMPLE_PERIOD);
    // The last sample of a run counts as a whole one, so that a few events in a moment are not taken for a high rate.
    const seconds = Math.max(elapsed - since.sample, SAMPLE_PERIOD) / 1000;
    const rates = this.#accounting.sample([...namespaces.values()].map((each) => each.platform.runtime), seconds);
    const over = this.#stopped || elapsed - since.period >= AUDIT_PERIOD;
    const lines = over ? this.#accounting.report() : [];
    const usage = [`USAGE_DATA ${since.time} ${now} ${lines.length}`, ...lines].join("\n");
    this.#since = over ? { sample: elapsed, period: elapsed, time: now } : { ...since, sample: elapsed };
    this.#expiry.review(this.installed, now);
    if (shared !== null && !this.#stopped) {
      // While the database is down, each node goes by its own rates.
      void exchangeRates(shared, rates).catch(() => ({})).then((others) => this.#accounting.elsewhere = others);
    }
    this.#sampled = Promise.all([
      lines.length > 0 && this.#topic.change(async (write) => write(await this.audit.changesFor([usage])))
        .catch((error) => this.#trace.severe("Cannot write this to the licence audit log: {}", usage, error)),
      this.#topic.change((write) => this.#become(write, this.installed))
        .catch((error) => this.#trace.severe("Cannot write the licence audit log", error)),
    ]);
  }
}
