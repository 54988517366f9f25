import type { AdaptorActivity, AdaptorContext, Invocation } from "../../actors/definitions/adaptor.ts";
import type { ActivityContext } from "../../actors/definitions/context.ts";
import type { EventType } from "../../actors/definitions/event.ts";
import { CeratopsError } from "../../actors/errors.ts";

/** A request that is answered by an event, with the payload `R` or `F`. */
export interface Query<R, F> {
  /** One line for `describeActivity`, with no value or secret in it. */
  readonly description: string;
  /** Milliseconds from the commit until it fails. */
  readonly timeout: number;
  /** Sends it. The signal aborts when the activity has ended without its answer. */
  run(signal: AbortSignal): Promise<R>;
  readonly result: EventType<unknown, R>;
  readonly failure: EventType<unknown, F>;
  /** The payload for what `run` threw, or for a `QueryCutShort`. */
  failureOf(error: unknown): F;
  /** Hears its outcome once, for statistics. No event is `fired` on an activity that an operator has removed. */
  ended?(outcome: { readonly failed: boolean; readonly error?: unknown; readonly fired: boolean }): void;
}

/** A query that was ended before its answer. */
export class QueryCutShort extends CeratopsError {
  override name = "QueryCutShort";

  /** `sent` says whether it had been run, and so may have taken effect. */
  constructor(readonly reason: "timeout" | "stopping" | "busy", readonly sent: boolean, message: string) {
    super(reason === "stopping" ? "conflict" : "overloaded", message);
  }
}

const USUAL_LIMIT = 10_000;

/**
 * An adaptor's queries that are answered by events. Each is an activity with just one event, its result or its failure,
 * and ends after it. Call `open` from `activate`, and `close` from both `stopping` and `deactivate`.
 */
export class QueryActivities {
  /** The most that may be under way. One more fails as busy. */
  limit: number = USUAL_LIMIT;
  /** Each ends a query that is under way. */
  readonly #running = new Set<(error: QueryCutShort) => void>();
  readonly #descriptions = new WeakMap<AdaptorActivity, string>();
  #closed = false;
  #serial = 0;

  /** The activities' `data` is null, and their handles begin with `query-`. */
  constructor(private readonly context: AdaptorContext) {}

  /** How many are under way. */
  get size(): number {
    return this.#running.size;
  }

  /**
   * Returns the activity, for the SBB to attach to. The query is run when the transaction commits, and never if it rolls
   * back. It throws if the entity is not active.
   */
  start<R, F>(invocation: Invocation, query: Query<R, F>): ActivityContext {
    const activity = this.context.startActivity(`query-${++this.#serial}`, null, { within: invocation });
    this.#descriptions.set(activity, query.description);
    invocation.onCommit(() => this.#run(activity, query));
    // A replicated transaction can roll back after its activities have opened.
    invocation.onRollback(() => this.context.endActivity(activity));
    return invocation.contextOf(activity)!;
  }

  /** For `describeActivity`. It is undefined for an activity that is not a query. */
  describe(activity: AdaptorActivity): string | undefined {
    return this.#descriptions.get(activity);
  }

  open(): void {
    this.#closed = false;
  }

  /**
   * Fails the queries that are under way, and those that come later. They cannot be left to finish, since a stop with a
   * timeout ends activities without asking their adaptor, and no event could follow.
   */
  close(): void {
    this.#closed = true;
    for (const cut of this.#running) cut(this.#stopping(true));
  }

  #stopping(sent: boolean): QueryCutShort {
    return new QueryCutShort("stopping", sent, `Adaptor entity ${this.context.entity} is stopping`);
  }

  #run<R, F>(activity: AdaptorActivity, query: Query<R, F>): void {
    const { context, limit } = this;
    const answer = <P>(type: EventType<unknown, P>, payload: () => P, failure?: { error: unknown }): void => {
      let fired = false;
      try {
        // An operator may have removed the activity.
        if (!activity.ending) fired = context.fire(activity, type, payload(), { essential: true });
      } catch (error) {
        context.trace.severe("The answer to {} could not be fired", query.description, error);
      }
      context.endActivity(activity);
      query.ended?.({ failed: failure !== undefined, ...failure, fired });
    };
    const fail = (error: unknown): void => answer(query.failure, () => query.failureOf(error), { error });
    if (this.#closed || activity.ending) return fail(this.#stopping(false));
    if (this.#running.size >= limit) {
      return fail(new QueryCutShort("busy", false, `Adaptor entity ${context.entity} has ${limit} queries under way`));
    }

    const controller = new AbortController();
    const isFirstOutcome = (): boolean => (timer.stop(), this.#running.delete(cut));
    const cut = (error: QueryCutShort): void => {
      if (!isFirstOutcome()) return;
      fail(error);
      controller.abort(error);
    };
    const timer = context.createTimer(() =>
      cut(new QueryCutShort("timeout", true, `There was no answer within ${query.timeout} ms`))
    );
    this.#running.add(cut);
    timer.start(query.timeout);
    Promise.try(() => query.run(controller.signal)).then(
      (result) => isFirstOutcome() && answer(query.result, () => result),
      (error: unknown) => isFirstOutcome() && fail(error),
    );
  }
}
