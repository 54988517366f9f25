import type { AdaptorDefinition } from "../definitions/adaptor.ts";
import { checkValues } from "../definitions/field.ts";
import type { Alarms, Source, Tracer } from "../definitions/reporting.ts";
import { keepingSecrets, withoutSecrets } from "../definitions/secrets.ts";
import { resolveUses } from "../entities/sbb_type.ts";
import { CeratopsError, errorOf, messageOf } from "../errors.ts";
import type { Kernel } from "../kernel.ts";
import { OwnerTally } from "../tallies.ts";
import { CallbackTimeout } from "../time/timer_wheel.ts";
import { AdaptorHost } from "./adaptor_host.ts";
import type { Facilities } from "./facilities.ts";
import { inContext } from "./in_context.ts";
import { LivenessScan } from "./liveness_scan.ts";

/** A failed entity is waiting to be restarted. */
export type AdaptorState = "inactive" | "starting" | "active" | "stopping" | "failed";

export type Properties = Readonly<Record<string, unknown>>;

const FIRST_BACKOFF = 100;
const LONGEST_BACKOFF = 30_000;
/** Failures in a row that raise the alarm. */
const FAILURES_TO_ALARM = 3;
/** Milliseconds of running after which past failures are forgotten. */
const STABLE_AFTER = 30_000;
/** The longest wait for `activate`, `reconfigure` or `deactivate`. */
const CALLBACK_DEADLINE = 30_000;
const ALARM = "adaptor.failed";

/** A configured instance of an adaptor, and its supervisor. */
export class AdaptorEntity {
  readonly trace: Tracer;
  readonly alarms: Alarms;
  /** Whether it has been activated. It runs when the runtime does too. */
  enabled = false;
  state: AdaptorState = "inactive";
  /** Why it last failed, until it has started again. */
  failure: unknown = null;
  /** Milliseconds for which a stop lets continuations in after the last activity has gone, within the stop's timeout. */
  linger = 0;
  properties: Properties;
  host: AdaptorHost;
  readonly tally: OwnerTally = new OwnerTally(() => this.kernel.talliesChanged());
  readonly #source: Source;
  /** The properties that the instance has been given. */
  #configured: Properties;
  #wanted = false;
  #crash: { error: unknown } | null = null;
  #failures = 0;
  #scan: LivenessScan | null = null;
  /** Changes of state run one after another. */
  #queue: Promise<unknown> = Promise.resolve();
  readonly #retry = new CallbackTimeout(() =>
    void this.#enqueue(() => this.state === "failed" ? this.#start() : undefined)
  );
  readonly #stable = new CallbackTimeout(() => this.#forgetFailures());
  readonly #evict = new CallbackTimeout(() => this.evict());

  constructor(
    private readonly kernel: Kernel,
    private readonly facilities: Facilities,
    readonly name: string,
    readonly definition: AdaptorDefinition,
    properties: Properties,
    /** Tells a new instance of the services that are already running. */
    private readonly introduce: (entity: AdaptorEntity) => void,
  ) {
    const action = `Cannot create adaptor entity ${name}`;
    this.#source = { kind: "adaptor", entity: name };
    this.trace = kernel.options.reporting.tracer(this.#source);
    this.alarms = kernel.options.reporting.alarms(this.#source);
    this.#configured = this.properties = this.#verify(action, properties);
    this.host = inContext(
      action,
      () => keepingSecrets(definition.properties, this.properties, () => this.#createHost()),
    );
    introduce(this);
  }

  #verify(action: string, changes: Properties, base?: Properties): Properties {
    const properties = Object.freeze(checkValues(action, this.definition.properties, changes, base));
    inContext(action, () => this.definition.verify(properties));
    return properties;
  }

  #createHost(): AdaptorHost {
    const host = new AdaptorHost(this.kernel, this);
    host.adaptor.configure?.(this.properties);
    this.#configured = this.properties;
    return host;
  }

  /** Changes some properties. If the adaptor refuses them, the old ones stay. */
  update(changes: Properties): Promise<void> {
    const action = `Cannot update adaptor entity ${this.name}`;
    return this.#enqueue(async () => {
      const properties = this.#verify(action, changes, this.properties);
      const { adaptor } = this.host;
      if (adaptor.reconfigure !== undefined && (this.state === "active" || this.state === "stopping")) {
        await this.#bounded("reconfigure", () => adaptor.reconfigure!(properties)).catch((error: unknown) => {
          const cause = this.shown(withoutSecrets(error, this.definition.properties, properties));
          throw new CeratopsError("invalid", `${action}: ${messageOf(cause)}`, { cause });
        });
        this.#configured = properties;
      }
      this.properties = properties;
    });
  }

  /**
   * Starts it, or begins to stop it. It resolves once a start has been tried. A stop ends the activities that are left
   * after `timeout` milliseconds, if that is given.
   */
  want(wanted: boolean, timeout?: number): Promise<void> {
    this.#wanted = wanted;
    if (!wanted && timeout !== undefined && this.state !== "inactive") this.kernel.wheel.arm(this.#evict, timeout);
    if (!wanted && this.state === "active") this.#beginStop();
    return this.#enqueue(() => this.#converge());
  }

  /** Ends the activities of a stopping entity, and lets no more in. */
  evict(): void {
    this.host.admits = "none";
    this.host.endActivities();
    if (this.linger > 0) this.kernel.changed();
  }

  /** Deactivates the adaptor at once and for good, without ending its activities. */
  abort(): void {
    const { host, state } = this;
    this.#wanted = false;
    host.admits = "none";
    if (state !== "inactive") host.tell((adaptor) => adaptor.deactivate?.());
    host.revoked = true;
  }

  crashed(error: unknown): void {
    if (this.state === "inactive" || this.state === "failed") {
      return this.trace.severe("It failed while not active", errorOf(this.shown(error)));
    }
    this.#crash ??= { error };
    this.host.crashed = true;
    this.host.admits = "none";
    void this.#enqueue(() => this.#converge());
  }

  /** What the adaptor threw, with no secret property in it. */
  shown(error: unknown): unknown {
    return withoutSecrets(error, this.definition.properties, this.#configured);
  }

  /** Lets go of the instance. */
  dispose(): void {
    this.host.tell((adaptor) => adaptor.unconfigure?.());
    this.host.tell((adaptor) => adaptor.dispose?.());
    this.host.revoked = true;
    this.host.dropTimers();
  }

  #enqueue(step: () => void | Promise<void>): Promise<void> {
    const done = this.#queue.then(step);
    this.#queue = done.catch(() => {});
    return done;
  }

  async #converge(): Promise<void> {
    if (this.#crash !== null) await this.#fail(this.#crash.error);
    if (this.#wanted && this.state === "inactive") await this.#start();
    if (!this.#wanted && this.state === "active") this.#beginStop();
    if (!this.#wanted && this.state === "failed") this.#rest();
  }

  async #start(): Promise<void> {
    this.#enter("starting");
    try {
      if (this.host.revoked) {
        this.host = this.#createHost();
        this.introduce(this);
      }
      const { host } = this;
      if (this.#configured !== this.properties) {
        host.adaptor.unconfigure?.();
        host.adaptor.configure?.(this.#configured = this.properties);
      }
      host.Uses = resolveUses(this.definition.uses, (name) => ({
        name,
        source: this.#source,
        facility: (type) => this.facilities.get(type),
        shared: (type) => this.facilities.obtain(type),
        link: () => refuseUse(name),
        setting: () => refuseUse(name),
      }));
      host.admits = "all";
      await this.#bounded("activate", () => host.adaptor.activate?.());
    } catch (error) {
      return await this.#fail(error);
    }
    this.failure = null;
    this.#scan = new LivenessScan(this.host);
    this.#scan.start();
    if (this.#failures > 0) this.kernel.wheel.arm(this.#stable, STABLE_AFTER);
    this.#enter("active");
  }

  #beginStop(): void {
    const { host } = this;
    if (host.admits === "all") host.admits = "continuations";
    this.#enter("stopping");
    host.tell((adaptor) => adaptor.stopping?.());
    const drained = this.kernel.until(() => host.activities.size === 0);
    void (this.linger > 0 ? drained.then(() => this.#linger(host)) : drained).then(() => {
      if (!host.revoked) this.evict();
      return this.#enqueue(async () => {
        if (host.revoked || this.state !== "stopping") return;
        await this.#deactivate();
        this.#rest();
        await this.#converge();
      });
    });
  }

  async #linger(host: AdaptorHost): Promise<void> {
    const { kernel } = this;
    const timeout = new CallbackTimeout(() => kernel.changed());
    kernel.wheel.arm(timeout, this.linger);
    await kernel.until(() => host.activities.size === 0 && (timeout.slot === null || host.evicting));
    kernel.wheel.cancel(timeout);
  }

  async #deactivate(): Promise<void> {
    const { host } = this;
    this.evict();
    if (this.#scan !== null) this.kernel.wheel.cancel(this.#scan);
    if (host.revoked) return;
    // What it has sent through outlets needs it to be there still.
    const sent = host.crashed ? null : this.kernel.sessions?.sent();
    if (sent) await this.#bounded("the store", () => sent).catch(() => {});
    await this.#bounded("deactivate", () => host.adaptor.deactivate?.())
      .catch((error: unknown) =>
        this.trace.severe("Adaptor entity {} did not stop cleanly", this.name, errorOf(this.shown(error)))
      );
    host.dropTimers();
  }

  #rest(): void {
    for (const timeout of [this.#retry, this.#stable, this.#evict]) this.kernel.wheel.cancel(timeout);
    this.#forgetFailures();
    this.#crash = this.failure = null;
    this.#enter("inactive");
  }

  async #fail(thrown: unknown): Promise<void> {
    const error = this.shown(thrown);
    await this.#deactivate();
    this.dispose();
    this.#crash = null;
    this.failure = error;
    if (!this.#wanted) return this.#rest();
    const delay = Math.min(FIRST_BACKOFF * 2 ** this.#failures++, LONGEST_BACKOFF);
    const message = `Adaptor entity ${this.name} failed: ${messageOf(error)}`;
    this.trace.warning(
      "{}. It restarts in {} ms",
      message,
      delay,
      error instanceof CeratopsError ? undefined : errorOf(error),
    );
    if (this.#failures >= FAILURES_TO_ALARM) this.alarms.raise({ type: ALARM, level: "major", message });
    this.kernel.wheel.cancel(this.#stable);
    this.kernel.wheel.cancel(this.#evict);
    this.kernel.wheel.arm(this.#retry, delay);
    this.#enter("failed");
  }

  #forgetFailures(): void {
    this.#failures = 0;
    this.alarms.clearAll(ALARM);
  }

  async #bounded(name: string, call: () => void | Promise<void>): Promise<void> {
    const { promise, reject } = Promise.withResolvers<void>();
    const timeout = new CallbackTimeout(() => reject(new Error(`${name} took more than ${CALLBACK_DEADLINE} ms`)));
    this.kernel.wheel.arm(timeout, CALLBACK_DEADLINE);
    try {
      await Promise.race([call(), promise]);
    } finally {
      this.kernel.wheel.cancel(timeout);
    }
  }

  #enter(state: AdaptorState): void {
    this.state = state;
    this.kernel.changed();
  }
}

function refuseUse(name: string): never {
  throw new CeratopsError("invalid", `"${name}" is a link or a setting, which only an SBB can use`);
}
