// A data source on a real database, and a service that runs whatever a test gives it.

import { readFileSync } from "node:fs";
import postgres from "postgres";
import { defineAdaptorType, defineEvent, defineSbb, defineService, initial, link, on, type Sbb } from "ceratops";
import { Sql, SqlAdaptor, type SqlDataSource, type SqlFailureEvent, type SqlProperties } from "ceratops/sql";
import { TestBed } from "../../../facilities/testing/test_runtime.ts";
import { eventually } from "../../support/eventually.ts";

const id = (name: string) => ({ name, vendor: "Test", version: "1.0" });

/** The block of docs/sql.md that has this text. */
export function documented(text: string) {
  const page = readFileSync(new URL("../../../docs/sql.md", import.meta.url), "utf8");
  return [...page.matchAll(/^```\w+\n([^]*?)^```/gm)].map(([, code]) => code).find((code) => code.includes(text))!;
}

/** A client of the test's own. */
export function clientOf(url: string) {
  const client = postgres(url, { max: 1, ssl: false, onnotice() {} });
  return Object.assign(client, { [Symbol.asyncDispose]: () => client.end({ timeout: 0 }) });
}

/** Tells a test of a commit. */
const HOOK = defineAdaptorType<(effect: () => void) => void>({ id: id("Hook") });

type Work = (db: SqlDataSource, sbb: Sbb<{ count: number }>) => unknown;

export async function openRig(url: string, properties: Partial<SqlProperties> = {}) {
  const bed = await TestBed.start({ allowErrors: true });
  const Run = defineEvent<number>({ id: id("Run") });
  const jobs: { work: Work; done(outcome: string): void }[] = [];
  const events: (Partial<SqlFailureEvent> & { rows?: unknown[] })[] = [];
  const root = defineSbb({
    id: id("Runner"),
    uses: { db: link(SqlAdaptor, "db"), hook: link(HOOK, "hook") },
    state: () => ({ count: 0 }),
    on: [
      initial(Run, { by: "activity" }, (sbb, job) => {
        sbb.uses.hook(() => jobs[job].done("committed"));
        return jobs[job].work(sbb.uses.db, sbb);
      }),
      on(Sql.Result, (_, event) => void events.push(event)),
      on(Sql.Failure, (_, event) => void events.push(event)),
    ],
    onRolledBack: (_, { error, event }) => jobs[event!.as(Run)!].done(`${error.reason}: ${error.message}`),
  });
  await bed.addAdaptor("db", SqlAdaptor, { Url: url, QueryTimeout: 30_000, ...properties });
  await bed.stubLink("hook", HOOK, (invocation) => (effect) => invocation.onCommit(effect));
  await bed.deploy(defineService({ root, handlerDeadline: 3_600_000 }));
  const own = bed.startActivity();

  /** Resolves with "committed", or with why the handler rolled back. */
  const run = (work: Work, activity = own) =>
    new Promise<string>((done) => void activity.fire(Run, jobs.push({ work, done }) - 1));
  return {
    bed,
    events,
    run,
    /** As `run`, in a tree of its own. */
    async runApart(work: Work) {
      const activity = bed.startActivity();
      const outcome = await run(work, activity);
      await activity.end();
      return outcome;
    },
    /** What a handler's work resolved or rejected with. */
    async ask(work: Work) {
      // deno-lint-ignore no-explicit-any
      let answer: any;
      await run(async (db, sbb) => answer = await Promise.try(work, db, sbb).catch((error) => error));
      return answer;
    },
    count: () => (bed.statesOf(root)[0] as { count: number } | undefined)?.count ?? 0,
    entity: bed.platform.runtime.adaptors.get("db"),
    alarms: () => bed.alarms().map(({ type }) => type),
    // deno-lint-ignore no-explicit-any
    statistics: (): any => bed.platform.usage.of({ kind: "adaptor", entity: "db" }).read(),
    /** Repeats a check while the virtual clock moves, so that the adaptor reconnects. */
    until: (check: () => unknown) => eventually(() => bed.advance(100).then(check)),
    [Symbol.asyncDispose]: () => bed.stop(),
  };
}
