import assert from "node:assert/strict";
import {
  ActivityEnded,
  defineAdaptorType,
  defineSbb,
  defineService,
  field,
  initial,
  link,
  on,
  ServiceStarted,
  setting,
} from "ceratops";
import { TestBed } from "../../../facilities/testing/test_runtime.ts";
import { Probe } from "../../support/probe_adaptor.ts";
import { ScriptedSessions } from "../../support/scripted_stores.ts";
import { Aside, id, kid, listener, Note, Stage } from "../../support/stage.ts";

const Line = defineAdaptorType<null>({ id: id("Line") });
const Linked = defineService({
  root: defineSbb({
    id: id("Linked"),
    uses: { line: link(Line, "line") },
    on: [initial(Note, { by: "event" }, () => {})],
  }),
});

function starter(log: string[], name: string) {
  const root = defineSbb({
    id: id(name),
    on: [
      initial(ServiceStarted, { by: "activity" }, (sbb, { service }, activity) => {
        assert.equal(activity.ref, sbb.serviceActivity()!.ref);
        log.push(`${name} hears that ${service.name} started`);
      }),
      on(ActivityEnded, (sbb) => void log.push(`${name} ended, with ${sbb.serviceActivity()}`)),
    ],
  });
  return defineService({ root });
}

/** A version of one service: notes start a session, and asides carry it on. */
function version(log: string[], number: string) {
  const root = defineSbb({
    id: id("Versioned", number),
    state: () => ({ events: 0 }),
    on: [
      initial(Note, { by: "activity" }, (sbb, text) => void log.push(`v${number}:${text}:${++sbb.state.events}`)),
      on(Aside, (sbb, text) => void log.push(`v${number}:${text}:${++sbb.state.events}`)),
    ],
  });
  return defineService({ root });
}

Deno.test("a service goes from inactive to active to stopping, and other requests fail (rule 68)", async () => {
  await using bed = await TestBed.start();
  const { services } = bed.platform.runtime;
  const service = services.install(Linked);
  assert.throws(() => services.deactivate(Linked.id), /it is inactive, not active/);
  assert.throws(() => services.activate(Linked.id), {
    message: 'Cannot activate service Linked 1.0: link "line" is not bound. Bind it with: bindralinkname <entity> line',
  });
  const states = [service.state];
  await bed.stubLink("line", Line, () => null);
  services.activate(Linked.id);
  states.push(service.state);
  assert.throws(() => services.activate(Linked.id), /it is active, not inactive/);
  const call = bed.startActivity();
  await call.fire(Note, "x");
  await bed.deactivate(Linked);
  states.push(service.state);
  for (const verb of ["activate", "deactivate", "uninstall"] as const) {
    assert.throws(() => services[verb](Linked.id), /it is stopping/);
  }
  assert.throws(() => bed.platform.runtime.adaptors.unbind("line"), /Linked 1.0 uses it/);
  await call.end();
  assert.deepEqual([...states, service.state], ["inactive", "active", "stopping", "inactive"]);
});

Deno.test("a service alone hears that it has started, at activation and when the runtime starts (rule 69)", async () => {
  await using bed = await TestBed.start();
  const log: string[] = [];
  await bed.deploy(starter(log, "A"));
  await bed.deploy(starter(log, "B"));
  assert.deepEqual(log.splice(0), ["A hears that A started", "B hears that B started"]);
  await bed.stop();
  await bed.deploy(starter(log, "C"));
  assert.deepEqual(log.splice(0), ["A ended, with null", "B ended, with null"]);
  await bed.platform.runtime.start();
  await bed.settle();
  assert.deepEqual(log, ["A hears that A started", "B hears that B started", "C hears that C started"]);
});

Deno.test("deactivation ends the service activity and stops new roots, and trees drain unforced (rule 70)", async () => {
  await using bed = await TestBed.start();
  const log: string[] = [];
  const [started, service] = [starter(log, "A"), listener(log, "L")];
  for (const each of [started, service]) await bed.deploy(each);
  const call = bed.startActivity();
  await call.fire(Note, "old");
  for (const each of [started, service]) await bed.deactivate(each);
  await bed.advance(86_400_000);
  await bed.startActivity().fire(Note, "new");
  await call.fire(Note, "still");
  assert.deepEqual(log.slice(1), ["L:old", "A ended, with null", "L:still"]);
  const states = () => bed.platform.runtime.services.list().map(({ state }) => state);
  assert.deepEqual(states(), ["inactive", "stopping"]);
  await call.end();
  assert.deepEqual(states(), ["inactive", "inactive"]);
});

Deno.test("with a timeout, the trees that are left are removed once their handlers return (rule 70)", async () => {
  await using stage = await Stage.start();
  const { services } = stage.bed.platform.runtime;
  await stage.join(stage.home("idle"), "idle");
  const busy = await stage.begin(() => stage.bed.sleep(150), { root: "busy" });
  services.deactivate(stage.service.id, { timeout: 100 });
  await stage.bed.advance(99);
  assert.deepEqual(stage.hooks, []);
  await stage.bed.advance(51);
  assert.deepEqual([stage.hooks, busy.outcome], [["idle:remove", "busy:remove"], "committed"]);
  assert.equal(services.get(stage.service.id).state, "inactive");
});

Deno.test("an upgrade gives new sessions to the new version alone, and lets old ones drain (rule 71)", async () => {
  await using bed = await TestBed.start();
  const { services } = bed.platform.runtime;
  const log: string[] = [];
  const [v1, v2] = [version(log, "1"), version(log, "2")];
  await bed.deploy(v1);
  services.install(v2);
  const [old, fresh] = [bed.startActivity(), bed.startActivity()];
  await old.fire(Note, "old");
  services.swap([v1.id], [v2.id]);
  await fresh.fire(Note, "fresh");
  await old.fire(Aside, "old");
  await old.end();
  assert.deepEqual(log, ["v1:old:1", "v2:fresh:1", "v1:old:2"]);
  assert.deepEqual(services.list().map(({ state }) => state), ["inactive", "active"]);
});

Deno.test("an upgrade checks both services before it changes either (rule 71)", async () => {
  await using bed = await TestBed.start();
  const { services } = bed.platform.runtime;
  const [v1, v2, v3, v4] = ["1", "2", "3", "4"].map((number) => version([], number));
  for (const each of [v1, v2]) await bed.deploy(each);
  for (const each of [v3, v4, Linked]) services.install(each);
  for (const [from, to] of [[v1, v1], [v1, v2], [v3, v4], [v1, Linked], [v1, version([], "5")]]) {
    assert.throws(() => services.swap([from.id], [to.id]), { name: "CeratopsError" });
    assert.deepEqual(services.list().map(({ state }) => state), [
      "active",
      "active",
      "inactive",
      "inactive",
      "inactive",
    ]);
  }
});

Deno.test("an event that is under way during an upgrade goes to exactly one version", async () => {
  await using stage = await Stage.start({ service: { priority: 1 } });
  const { services } = stage.bed.platform.runtime;
  const log: string[] = [];
  const [v1, v2] = [version(log, "1"), version(log, "2")];
  await stage.bed.deploy(v1);
  services.install(v2);
  await stage.join(stage.home(), "a");
  stage.when("a:x", () => stage.bed.sleep(10));
  await stage.home().fire(Note, "x");
  services.swap([v1.id], [v2.id]);
  await stage.bed.advance(10);
  assert.deepEqual(log, ["v2:x:1"]);
});

Deno.test("settings are checked, and outlast a deactivation", async () => {
  await using bed = await TestBed.start();
  const { services } = bed.platform.runtime;
  const seen: number[] = [];
  const root = defineSbb({
    id: id("Tuned"),
    uses: { limit: setting(field.integer({ min: 1 })) },
    on: [initial(ServiceStarted, { by: "activity" }, (sbb) => void seen.push(sbb.uses.limit))],
  });
  const service = defineService({ root });
  await assert.rejects(bed.deploy(service), /limit has no default/);
  await assert.rejects(bed.deploy(service, { limit: 0 }), /limit must be a whole number from 1, not 0/);
  // @ts-expect-error: there is no such setting.
  await assert.rejects(bed.deploy(service, { limt: 1 }), /"limt" is unknown. Known names: limit/);
  await bed.deploy(service, { limit: 1 });
  services.configure(service.id, { limit: 2 });
  await bed.deactivate(service);
  services.activate(service.id);
  await bed.settle();
  assert.deepEqual(seen, [1, 2]);
});

Deno.test("a link that is bound to an adaptor of another type stops the activation", async () => {
  await using bed = await TestBed.start();
  await bed.addAdaptor("line", new Probe().definition);
  await assert.rejects(bed.deploy(Linked), /needs Line 1.0, but is bound to line, which is Probe 1.0/);
});

Deno.test("an event whose root goes while it waits starts the successor, not the stopping service", async () => {
  await using bed = await TestBed.start();
  const { services } = bed.platform.runtime;
  const log: string[] = [];
  const [v1, v2] = ["1", "2"].map((number) =>
    defineService({
      root: defineSbb({
        id: id("Single", number),
        on: [initial(Note, { select: () => ({ name: "only" }) }, (sbb, text) => {
          log.push(`v${number}:${text}`);
          if (text === "last") return bed.sleep(10).then(() => sbb.remove());
        })],
      }),
    })
  );
  await bed.deploy(v1);
  services.install(v2);
  for (const text of ["last", "waiting"]) await bed.startActivity().fire(Note, text);
  services.swap([v1.id], [v2.id], { timeout: 0 });
  await bed.advance(10);
  assert.deepEqual([log, services.get(v1.id).state], [["v1:last", "v2:waiting"], "inactive"]);
});

Deno.test("a drain timeout also removes an optimistic root whose first transaction is under way", async () => {
  for (const waitsFor of ["handler", "store"]) {
    const replication = Object.assign(new ScriptedSessions(), { manual: true });
    await using stage = await Stage.start({ service: { locking: "optimistic" }, replica: replication });
    const { services } = stage.bed.platform.runtime;
    await stage.begin((sbb, activity) => {
      activity.attach(kid(sbb, "kid"));
      if (waitsFor === "handler") return stage.bed.sleep(10);
    });
    services.deactivate(stage.service.id, { timeout: 5 });
    await stage.bed.advance(5);
    replication.manual = false;
    if (waitsFor === "store") replication.confirm();
    await stage.bed.advance(5);
    assert.deepEqual([services.get(stage.service.id).state, stage.bed.census().entities], ["inactive", 0]);
  }
});
