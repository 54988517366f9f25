import type { Alarms } from "../../actors/definitions/reporting.ts";
import type { Runtime } from "../../actors/runtime.ts";
import { functionsOf, type LicensedFunction } from "../../facilities/licences/licensed.ts";
import type { SourceUsage } from "../../facilities/statistics/usage.ts";
import type { Rates } from "./cluster_rates.ts";
import type { Licence } from "./licence_file.ts";

export const STATISTICS = { accountedInitialEvents: "counter", unaccountedInitialEvents: "counter" } as const;

type Wanted = Required<LicensedFunction>;

/** A service or an adaptor instance. The kernel counts for it, so accounting adds nothing to an event's way. */
interface Counted {
  readonly initialEvents: number;
}

/** The events of the sample under way, and the rates of the samples before it in the audit period. */
class Meter {
  events = 0;
  rates: number[] = [];

  /** Ends the sample, and returns its rate. */
  sample(seconds: number): number {
    this.rates.push(this.events / seconds);
    this.events = 0;
    return this.rates.at(-1)!;
  }

  /** Ends the period, and returns its least, greatest and mean rates. */
  summary(): string[] {
    const rates = this.rates.splice(0);
    const mean = rates.reduce((sum, rate) => sum + rate, 0) / rates.length;
    return [Math.min(...rates), Math.max(...rates), mean].map((rate) => rate.toFixed(2));
  }
}

/** One vendor's function. Its versions share it, so running two side by side does not double the capacity. */
export class Account {
  readonly accounted = new Meter();
  readonly unaccounted = new Meter();
  /** The largest licence of the versions that ran in the last sample. */
  licence: Licence | null = null;
  overCapacity = false;
  /** Whether any sample of the audit period was over capacity. */
  wasOver = false;

  constructor(readonly key: string, readonly name: string) {}
}

/** Measures the rate of initial events of each licensed function, over every namespace. */
export class Accounting {
  /** The rates on the other nodes of the cluster, which share each capacity. */
  elsewhere: Rates = {};
  readonly #accounts = new Map<string, Account>();
  readonly #seen = new WeakMap<Counted, number>();

  constructor(
    private readonly alarms: Alarms,
    private readonly statistics: SourceUsage,
    private readonly licenceFor: (wanted: Wanted) => Licence | null,
  ) {}

  accountOf(wanted: Wanted): Account {
    const key = `${wanted.vendorKey} ${wanted.function}`;
    if (!this.#accounts.has(key)) this.#accounts.set(key, new Account(key, wanted.function));
    return this.#accounts.get(key)!;
  }

  /** Takes in the events of the last `seconds`, and raises the alarms that they call for. It returns their rates. */
  sample(runtimes: readonly Runtime[], seconds: number): Rates {
    const running = new Set<Account>();
    for (const { services, adaptors } of runtimes) {
      for (const service of services.list()) {
        const functions = service.definition.sbbs.flatMap(({ uses }) => functionsOf(uses));
        this.#count(service, service.state !== "inactive", functions, running);
      }
      for (const { host, state, definition } of adaptors.list()) {
        this.#count(host, state === "active" || state === "stopping", functionsOf(definition.uses), running);
      }
    }
    for (const account of running) this.#judge(account, seconds);
    return Object.fromEntries([...running].map(({ key, accounted }) => [key, accounted.rates.at(-1)!]));
  }

  /** Ends the audit period, and returns a line for each function that ran in it. */
  report(): string[] {
    return [...this.#accounts.values()].filter(({ accounted }) => accounted.rates.length > 0).map((account) => {
      const { name, accounted, unaccounted, licence, wasOver } = account;
      account.wasOver = false;
      return [name, ...accounted.summary(), ...unaccounted.summary(), licence?.capacity ?? 0, Number(wasOver)].join(
        " ",
      );
    });
  }

  #count(component: Counted, active: boolean, functions: readonly Wanted[], running: Set<Account>): void {
    if (functions.length === 0) return;
    const events = component.initialEvents - (this.#seen.get(component) ?? 0);
    this.#seen.set(component, component.initialEvents);
    if (!active && events === 0) return;
    // Several SBBs of one service may declare a function, and an event still counts once.
    for (const [account, declared] of Map.groupBy(functions, (each) => this.accountOf(each))) {
      (declared.some((each) => each.accounted) ? account.accounted : account.unaccounted).events += events;
      if (!running.has(account)) account.licence = null;
      running.add(account);
      for (const wanted of declared) {
        const licence = this.licenceFor(wanted);
        if ((licence?.capacity ?? 0) > (account.licence?.capacity ?? 0)) account.licence = licence;
        if (licence === null && events > 0) this.#raiseUnlicensed(wanted);
      }
    }
  }

  #judge(account: Account, seconds: number): void {
    const { name, accounted, unaccounted, licence } = account;
    if (!this.statistics.setNames().includes(name)) this.statistics.createSet(name);
    for (const set of [this.statistics.set(null), this.statistics.set(name)]) {
      set.increment("accountedInitialEvents", accounted.events);
      set.increment("unaccountedInitialEvents", unaccounted.events);
    }
    unaccounted.sample(seconds);
    const rate = accounted.sample(seconds) + (this.elsewhere[account.key] ?? 0);
    account.overCapacity = rate > (licence?.capacity ?? 0);
    account.wasOver ||= account.overCapacity;
    if (!account.overCapacity || licence === null) return;
    this.alarms.raise({
      type: "license.over-capacity",
      instance: name,
      level: "major",
      message: `Function ${name} ran at ${rate.toFixed(2)} initial events a second, and is licensed for ` +
        `${licence.capacity}. See for how long with: getlicenseauditlog`,
    });
  }

  #raiseUnlicensed({ function: name, version }: Wanted): void {
    this.alarms.raise({
      type: "license.unlicensed",
      instance: `${name} ${version}`,
      level: "major",
      message: `Function ${name}, version ${version}, handled events with no valid licence. It cannot be activated ` +
        "again without one",
    });
  }
}
