import assert from "node:assert/strict";
import { type AdaptorContext, defineAdaptor, defineEvent, defineSbb, defineService, initial, link, on } from "ceratops";
import { LastGood } from "../../../facilities/connections/last_good.ts";
import { QueryActivities, type QueryCutShort } from "../../../facilities/connections/query_activities.ts";
import { Reconnection } from "../../../facilities/connections/reconnection.ts";
import { TestBed } from "../../../facilities/testing/test_runtime.ts";

const id = (name: string) => ({ name, vendor: "Test", version: "1.0" });
const [Ask, Answer, Failure] = ["Ask", "Answer", "Failure"].map((name) => defineEvent<string>({ id: id(name) }));

/** A service that asks an adaptor, which answers by what the question says. */
async function asking(bed: TestBed) {
  const heard: string[] = [];
  const signals: AbortSignal[] = [];
  const Oracle = defineAdaptor({
    id: id("Oracle"),
    create(context: AdaptorContext) {
      const queries = new QueryActivities(context);
      queries.limit = 2;
      const run = (question: string, signal: AbortSignal) => {
        signals.push(signal);
        if (question === "throw") throw new Error("thrown");
        return bed.sleep(question === "slow" ? 2000 : 10).then(() => question.toUpperCase());
      };
      const failureOf = (error: unknown) => (error as QueryCutShort).reason ?? (error as Error).message;
      return {
        stopping: () => queries.close(),
        provider: (invocation) => (question: string) =>
          queries.start(invocation, {
            description: question,
            timeout: 1000,
            run: (signal) => run(question, signal),
            result: Answer,
            failure: Failure,
            failureOf,
          }),
      };
    },
  });
  const root = defineSbb({
    id: id("Asker"),
    uses: { ask: link(Oracle, "oracle") },
    on: [
      initial(Ask, { by: "activity" }, (sbb, question) => {
        sbb.uses.ask(question).attach();
        if (question === "roll back") sbb.setRollbackOnly();
      }),
      on(Answer, (_, text) => void heard.push(text)),
      on(Failure, (_, text) => void heard.push(text)),
    ],
  });
  await bed.addAdaptor("oracle", Oracle);
  await bed.deploy(defineService({ root }));
  const activity = bed.startActivity();
  const left = () => bed.platform.runtime.adaptors.get("oracle").host.activities.size;
  return { heard, signals, left, ask: (question: string) => activity.fire(Ask, question) };
}

Deno.test("a query has one event and ends: its answer, its error, or a timeout that a late answer does not follow", async () => {
  await using bed = await TestBed.start();
  const { ask, heard, signals, left } = await asking(bed);
  for (const question of ["throw", "slow", "quick", "one too many"]) await ask(question);
  await bed.advance(5000);
  assert.deepEqual([heard, left()], [["thrown", "busy", "QUICK", "timeout"], 0]);
  assert.deepEqual(signals.map(({ aborted }) => aborted), [false, true, false]);
});

Deno.test("a query whose transaction rolls back is never run, and leaves no activity", async () => {
  await using bed = await TestBed.start();
  const { ask, heard, signals, left } = await asking(bed);
  await ask("roll back");
  assert.deepEqual([heard, signals, left()], [[], [], 0]);
});

Deno.test("a deactivation fails the queries under way, even with no time to drain", async () => {
  await using bed = await TestBed.start();
  const { ask, heard, signals, left } = await asking(bed);
  await ask("slow");
  await bed.platform.runtime.adaptors.deactivate("oracle", { timeout: 0 });
  await bed.advance(5000);
  assert.deepEqual([heard, signals[0].aborted, left()], [["stopping"], true, 0]);
});

Deno.test("reconnection backs off under an alarm, which a success or a stop clears", async () => {
  await using bed = await TestBed.start();
  const [start, attempts] = [bed.now(), [] as number[]];
  let up = true;
  const reconnection = new Reconnection(bed.context, {
    alarm: { type: "test.unreachable", level: "major" },
    connect: () => (attempts.push(bed.now() - start), up ? Promise.resolve() : Promise.reject(new Error("refused"))),
  });
  const seen = () => [reconnection.state, ...bed.alarms().map(({ message }) => message)];
  assert.equal(await reconnection.start(), true);
  up = false;
  reconnection.suspect();
  reconnection.suspect();
  await bed.advance(6000);
  assert.deepEqual(seen(), ["down", "refused"]);
  up = true;
  await bed.advance(60_000);
  assert.deepEqual([seen(), attempts], [["up"], [0, 0, 100, 300, 700, 1500, 3100, 5100, 7100]]);
  up = false;
  assert.equal(await reconnection.start(), false);
  void reconnection.start();
  reconnection.stop();
  await bed.advance(60_000);
  assert.deepEqual([seen(), attempts.length], [["stopped"], 11]);
});

Deno.test("settings that do not work leave the last good ones, with an alarm if nobody is told", async () => {
  await using bed = await TestBed.start();
  const retired: string[] = [];
  const settings = new LastGood<string>(bed.context, (old) => retired.push(old));
  const bad = () => Promise.reject(new Error("bad"));
  const seen = () => [settings.current, ...bed.alarms().map(({ type }) => type)];
  await settings.reload(bad);
  assert.deepEqual(seen(), [null, "adaptor.misconfigured"]);
  await settings.reload(() => "a");
  await assert.rejects(settings.replace(bad), /bad/);
  assert.deepEqual(seen(), ["a"]);
  await settings.reload(bad);
  assert.deepEqual(seen(), ["a", "adaptor.update-failed"]);

  void settings.replace(() => bed.sleep(10).then(() => "slow"));
  void settings.replace(() => "b");
  void settings.replace(() => bed.sleep(10).then(() => "too late"));
  await bed.advance(15);
  assert.deepEqual(seen(), ["b"]);
  settings.clear();
  await bed.advance(15);
  assert.deepEqual([seen(), retired], [[null], ["a", "slow", "b", "too late"]]);
});
