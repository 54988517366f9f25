// A service whose entities do whatever a test tells them to, and write down what happens to them.

import assert, { AssertionError } from "node:assert/strict";
import {
  type ActivityContext,
  ActivityEnded,
  child,
  type ChildRelation,
  defineAdaptorType,
  defineEvent,
  defineProfileSpec,
  defineSbb,
  defineService,
  type EntityRef,
  field,
  initial,
  type Invocation,
  link,
  on,
  parent,
  profileTable,
  type Sbb,
  type SbbDefinition,
  type SbbEntity,
  type ServiceDefinition,
  type TimerEvent,
  TimerFired,
  type WritableProfileTable,
} from "ceratops";
import type { TestActivity } from "ceratops/testing";
import type { ServiceOptions } from "../../actors/definitions/service.ts";
import type { RollbackReason } from "../../actors/errors.ts";
import type { ReplicationMode } from "../../actors/sessions/replication.ts";
import type { Transaction } from "../../actors/transactions/transaction.ts";
import { TestBed } from "../../facilities/testing/test_runtime.ts";
import type { ScriptedSessions } from "./scripted_stores.ts";

export const id = (name: string, version = "1.0") => ({ name, vendor: "Test", version });

export const Note = defineEvent<string>({ id: id("Note") });
export const Aside = defineEvent<string>({ id: id("Aside") });
/** Puppets mask it on attach. */
export const Whisper = defineEvent<string>({ id: id("Whisper") });

export const EMPTY = { activities: 0, entities: 0, transactions: 0, timers: 0, names: 0, staged: 0 };

export const Row = defineProfileSpec({
  id: id("Row"),
  attributes: { value: field.integer(), tag: field.string() },
  unique: ["tag"],
  readOnly: false,
});

export interface Local {
  run<T>(script: (sbb: Puppet) => T): T;
}

export type Puppet = Sbb<{ name: string; count: number; data: Record<string, unknown> }, {
  kids: ChildRelation<Local>;
  parent: SbbEntity<Local>;
  rows: WritableProfileTable<{ readonly value: number; readonly tag: string }>;
  wire: { send(text: string): void; invocation: Invocation };
}>;

export type Script<T = unknown> = (sbb: Puppet, activity: ActivityContext) => T;

export interface Job {
  readonly root: string;
  readonly script: Script;
  outcome: "waiting" | "running" | "committed" | RollbackReason;
  result?: unknown;
  error?: unknown;
}

/** Which root runs a script, and on which activity. The default is root `a`, on an activity of its own. */
export interface Place {
  root?: string;
  on?: TestActivity;
}

export const Run = defineEvent<Job, Job>({ id: id("Run"), bind: (job) => job });
const Wire = defineAdaptorType<Puppet["uses"]["wire"]>({ id: id("Wire") });

/** Creates a child with a name. Children have priority 3 to begin with. */
export function kid(sbb: Puppet, name: string): SbbEntity<Local> {
  const made = sbb.uses.kids.create();
  made.local.run((self) => self.state.name = name);
  return made;
}

/** `replication` holds if there is a `replica`. */
type StageOptions = Parameters<typeof TestBed.start>[0] & {
  service?: Partial<ServiceOptions>;
  replica?: ScriptedSessions;
  replication?: ReplicationMode;
};

export class Stage implements AsyncDisposable {
  /** Notes and ends, as `entity:text`. */
  readonly heard: string[] = [];
  /** Callbacks, as `entity:callback`. */
  readonly hooks: string[] = [];
  readonly ticks: TimerEvent[] = [];
  /** What has left through the link. */
  readonly sent: string[] = [];
  readonly service: ServiceDefinition;
  readonly #reactions = new Map<string, Script>();
  readonly #homes = new Map<string, TestActivity>();

  private constructor(readonly bed: TestBed, options: Partial<ServiceOptions>) {
    const root = this.#puppet("Root", this.#puppet("Kid", this.#puppet("Leaf", null)));
    this.service = defineService({ root, ...options });
  }

  static async start(
    { service = {}, replica, replication = "synchronous", ...options }: StageOptions = {},
  ): Promise<Stage> {
    const stage = new Stage(await TestBed.start({ allowErrors: true, sessions: replica?.host(), ...options }), service);
    await stage.bed.createTable(Row, "rows");
    await stage.bed.stubLink("wire", Wire, (invocation) => ({
      invocation,
      send: (text) => invocation.onCommit(() => stage.sent.push(text)),
    }));
    const { services } = stage.bed.platform.runtime;
    services.install(stage.service).replicate(replication);
    services.activate(stage.service.id);
    await stage.bed.settle();
    return stage;
  }

  #puppet(name: string, below: SbbDefinition | null): SbbDefinition {
    const react = (sbb: unknown, text: string, activity?: ActivityContext) =>
      this.#reactions.get(`${(sbb as Puppet).state.name}:${text}`)?.(sbb as Puppet, activity!);
    const note = (log: string[], sbb: unknown, text: string, activity?: ActivityContext) => {
      log.push(`${(sbb as Puppet).state.name}:${text}`);
      return react(sbb, text, activity);
    };
    return defineSbb({
      id: id(name),
      uses: {
        wire: link(Wire, "wire"),
        rows: profileTable(Row, "rows"),
        parent: parent(),
        ...below && { kids: child(below, { priority: 3 }) },
      },
      state: () => ({ name: "", count: 0, data: {} }),
      local: { run: (sbb, script: (sbb: unknown) => unknown) => script(sbb) },
      on: [
        initial(Run, { select: (job) => ({ name: job.root }) }, (sbb, job, activity) => {
          if (job.root === sbb.state.name) return perform(job, sbb as unknown as Puppet, activity);
        }),
        on([Note, Aside], (sbb, text, activity) => note(this.heard, sbb, text, activity)),
        on(Whisper, (sbb, text, activity) => note(this.heard, sbb, text, activity), { maskOnAttach: true }),
        on(ActivityEnded, (sbb, _, activity) => note(this.heard, sbb, "end", activity)),
        on(TimerFired, (sbb, tick, activity) => {
          this.ticks.push(tick);
          return react(sbb, "tick", activity);
        }),
      ],
      onCreate: (sbb) => {
        if (name === "Root") sbb.state.name = sbb.event.as(Run)!.root;
      },
      onRemove: (sbb) => void note(this.hooks, sbb, "remove"),
      onException: (sbb) => void note(this.hooks, sbb, "exception"),
      onRolledBack: (sbb) => note(this.hooks, sbb, "rolledBack"),
      onDeadline: (sbb) => note(this.hooks, sbb, "deadline"),
    });
  }

  /** Runs a script each time that an entity hears a text or gets a callback: `a:hello`, `a:tick`, `a:remove`. */
  when(cue: string, script: Script): void {
    this.#reactions.set(cue, script);
  }

  /** The activity that keeps a root alive. */
  home(root = "a"): TestActivity {
    if (!this.#homes.has(root)) this.#homes.set(root, this.bed.startActivity());
    return this.#homes.get(root)!;
  }

  /** Attaches roots to an activity, creating them if need be. */
  async join(on: TestActivity, ...roots: string[]): Promise<void> {
    for (const root of roots) await this.run(() => {}, { root, on });
  }

  /** Starts a script, and resolves once the runtime is idle, whether or not the script is done. */
  async begin(script: Script, { root = "a", on = this.home(root) }: Place = {}): Promise<Job> {
    const job: Job = { root, script, outcome: "waiting" };
    await on.fire(Run, job);
    return job;
  }

  async outcomeOf(script: Script, place?: Place): Promise<Job["outcome"]> {
    return (await this.begin(script, place)).outcome;
  }

  /** Runs a script that must commit, and gives its result. */
  async run<T>(script: Script<T>, place?: Place): Promise<Awaited<T>> {
    const job = await this.begin(script, place);
    if (job.outcome !== "committed") throw job.error ?? new Error(`The script is ${job.outcome}`);
    return await (job.result as T);
  }

  /** What has been heard since the last call. */
  take(): string[] {
    return this.heard.splice(0);
  }

  /** Stops the runtime. It fails if an assertion in a script or the kernel did, or if anything is left behind. */
  async [Symbol.asyncDispose](): Promise<void> {
    await this.bed.stop();
    for (const { level, message, error } of this.bed.traces) {
      if (level === "severe" || error instanceof AssertionError) throw new Error(message, { cause: error });
    }
    const { wheel, claims, watchers } = this.bed.platform.runtime.kernel;
    assert.deepEqual(this.bed.census(), EMPTY);
    assert.deepEqual([wheel.size, claims.size, watchers.size], [0, 0, 0]);
  }
}

function perform(job: Job, sbb: Puppet, activity: ActivityContext): unknown {
  const { invocation } = sbb.uses.wire;
  job.outcome = "running";
  invocation.onCommit(() => job.outcome = "committed");
  invocation.onRollback(() => {
    const failure = (invocation.transaction as Transaction).failure!;
    job.outcome = failure.reason;
    job.error = failure.cause ?? failure;
  });
  return job.result = job.script(sbb, activity);
}

/** A service that starts a root for each activity with a note on it, and logs `name:text`. */
export function listener(log: string[], name: string, options: Partial<ServiceOptions> = {}): ServiceDefinition {
  const root = defineSbb({
    id: id(name),
    on: [initial(Note, { by: "activity" }, (_, text) => void log.push(`${name}:${text}`))],
  });
  return defineService({ root, ...options });
}

export function fail(): never {
  throw new Error("boom");
}

/** Creates roots, and gives their references by name. */
export async function rootsOf(stage: Stage, ...names: string[]): Promise<Record<string, EntityRef<Local>>> {
  const refs: Record<string, EntityRef<Local>> = {};
  for (const root of names) refs[root] = await stage.run((sbb) => sbb.ref as EntityRef<Local>, { root });
  return refs;
}
