import assert from "node:assert/strict";
import { defineEvent, defineSbb, defineService, initial, link, on } from "ceratops";
import {
  Cassandra,
  CassandraAdaptor,
  type CassandraBatch,
  type CassandraFailure,
  type CassandraProperties,
  type CassandraProvider,
  type CassandraResult,
  type CassandraStatement,
  type CassandraValues,
} from "ceratops/cassandra";
import { TestBed } from "../../../facilities/testing/test_runtime.ts";
import { eventually } from "../../support/eventually.ts";

export const OUTAGE = "CassandraCQLRA.ConnectToCluster";

type Request = CassandraStatement | CassandraBatch;
type Work = (cassandra: CassandraProvider, rollBack: () => void) => unknown;

const id = (name: string) => ({ name, vendor: "Test", version: "1.0" });
const Asked = defineEvent<number>({ id: id("Asked") });

/** The adaptor on a virtual clock, with a service that does what the test asks and keeps each result in its state. */
export async function startRig(properties: Partial<CassandraProperties> & { cassandraContactPoints: string }) {
  const runtime = await TestBed.start({ settings: { handlerDeadline: 600_000 } });
  const works: ((...given: Parameters<Work>) => Promise<unknown>)[] = [];
  /** The events so far, by tag. */
  const answers = new Map<string | null, (CassandraResult | CassandraFailure)[]>();
  const heard = (answer: CassandraResult | CassandraFailure) =>
    void answers.set(answer.tag, [...answers.get(answer.tag) ?? [], answer]);
  const root = defineSbb({
    id: id("Client"),
    uses: { cassandra: link(Cassandra, "cassandra") },
    state: () => ({ kept: null as unknown }),
    on: [
      initial(Asked, { by: "activity" }, async (sbb, index) => {
        sbb.state.kept = await works[index](sbb.uses.cassandra, () => sbb.setRollbackOnly());
      }),
      on(Cassandra.Result, (sbb, result) => heard(sbb.state.kept = result)),
      on(Cassandra.Failure, (sbb, failure) => heard(sbb.state.kept = failure)),
    ],
  });
  await runtime.addAdaptor("cassandra", CassandraAdaptor, { keyspace: "calls", ...properties });
  await runtime.deploy(defineService({ root }));
  const entity = runtime.platform.runtime.adaptors.get("cassandra");
  let serial = 0;

  /** Runs some work in a handler, and has its outcome. */
  async function inHandler<T>(work: (...given: Parameters<Work>) => T) {
    const { promise, resolve } = Promise.withResolvers<Awaited<T>>();
    const index = works.push((...given) => {
      const outcome = Promise.try(() => work(...given));
      resolve(outcome);
      return outcome.catch(() => null);
    }) - 1;
    const activity = runtime.startActivity();
    await Promise.allSettled([promise, activity.fire(Asked, index)]);
    await activity.end();
    return await promise;
  }

  /** Submits a request, and returns the way to wait for its event. */
  async function submit(request: Request) {
    const tag = String(++serial);
    await inHandler((cassandra) => cassandra.submit({ ...request, tag }).attach());
    return () => eventually(() => answers.get(tag)![0] as CassandraResult & CassandraFailure);
  }

  return {
    runtime,
    entity,
    answers,
    inHandler,
    submit,
    execute: (given: string | Request, values?: CassandraValues) =>
      inHandler((cassandra) => typeof given === "string" ? cassandra.execute(given, values) : cassandra.execute(given)),
    ask: async (request: Request) => await (await submit(request))(),
    update: (changes: Partial<CassandraProperties>) => entity.update(changes),
    status: () => entity.host.adaptor.status!(),
    alarms: () => runtime.alarms().map(({ type, level }) => `${type} ${level}`),
    usage: () => runtime.platform.usage.of({ kind: "adaptor", entity: "cassandra" }).read(),
    isEmpty: () => eventually(() => assert.deepEqual([runtime.census().activities, runtime.census().entities], [0, 0])),
    async [Symbol.asyncDispose]() {
      await runtime.platform.runtime.stop({ timeout: 0 });
    },
  };
}

export type Rig = Awaited<ReturnType<typeof startRig>>;
